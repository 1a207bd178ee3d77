"""Reads contact traces and graphs."""
