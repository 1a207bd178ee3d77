"""The table of methods, and a folder to each under its public name."""
