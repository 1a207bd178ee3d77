"""Small parts that need nothing of the problem: masks, limits, signals, text for people, safe writing."""
