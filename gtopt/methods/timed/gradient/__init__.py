"""The search by gradient ascent over fractional matchings, for large graphs."""
