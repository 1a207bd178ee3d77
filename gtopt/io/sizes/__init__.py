"""Reads the sizes of the segments."""
