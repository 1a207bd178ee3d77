"""The prover that writes certificates from a SAT solver's proofs."""
