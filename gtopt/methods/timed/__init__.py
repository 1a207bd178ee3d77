"""The engines for a deadline or contacts, beside `cpsat`."""
