"""What checks a solver and shares no code with one: the certificate checker, and the fast replay."""
