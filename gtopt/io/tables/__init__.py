"""Text into cells, and what the formats need to know of a table: its marks, margins and totals."""
