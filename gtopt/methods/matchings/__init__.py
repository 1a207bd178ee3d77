"""The bound by shared matchings, for graphs with a deadline. docs/rules.md has the argument."""
