"""From text to a reading: `table` cuts cells, `evidence` argues for each layout, `doubts` argues against a
result, and `choice` takes a clear winner or refuses."""
