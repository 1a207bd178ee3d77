"""What every method stands on: bitsets, reductions, counting bounds, the clock and the incumbent."""
