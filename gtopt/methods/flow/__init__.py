"""`flow`: count exchanges between sets, with no time index. docs/flow.md has the proofs."""
