"""One solve: the table of methods, its stages, warm starts, the portfolio and the result."""
