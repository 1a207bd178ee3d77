"""Schedules under a deadline and contacts. docs/rules.md has the methods."""
