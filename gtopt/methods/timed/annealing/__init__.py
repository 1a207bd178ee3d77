"""Schedules under a deadline and contacts. docs/searches.md has the methods."""
