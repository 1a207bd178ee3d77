"""Sizes and contacts from files, on the tables that instances are read from."""
