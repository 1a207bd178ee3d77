"""What runs a benchmark and writes its folder."""
