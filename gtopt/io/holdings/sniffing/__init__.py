"""Proposes the layout of a table of holdings, or refuses with the flags of each reading."""
