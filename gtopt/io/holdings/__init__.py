"""Reads and writes tables of who holds what, with a module for each format."""
