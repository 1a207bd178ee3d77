"""`cpsat`: the time-indexed model. docs/cpsat.md gives the formulation and the proof of its horizon."""
