"""Saved answers: results, plans and certificates."""
