"""Plans with downloads. docs/plans.md has the problem, and docs/bounds.md the argument for each bound."""
