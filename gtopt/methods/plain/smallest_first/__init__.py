"""Smallest-first: greedy passes, restarts and local search on one component."""
