"""Bounds under contacts, from the sets that each node can come to hold."""
