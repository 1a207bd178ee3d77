"""`dp`: memoised search over canonical states. docs/dp.md gives the arguments."""
