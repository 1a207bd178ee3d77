"""What reads a benchmark's folder, and makes its statistics, tables and figures."""
