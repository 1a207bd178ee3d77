"""Which layout a table has: `evidence` argues for each, `ambiguities` argues against a result, and `choice`
takes a clear winner or refuses."""
