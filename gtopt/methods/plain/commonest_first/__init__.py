"""Commonest-first: clear the classes level by level, and redo the levels at which the bound falls."""
