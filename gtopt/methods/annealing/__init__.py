"""Schedules under a deadline and contacts. docs/search.md has the methods."""
