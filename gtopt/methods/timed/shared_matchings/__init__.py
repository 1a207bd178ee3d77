"""The bound by shared matchings, for graphs with a deadline. docs/bounds.md has the argument."""
