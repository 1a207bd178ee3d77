"""Plans with downloads. docs/plans.md has the problem and the argument for each bound."""
