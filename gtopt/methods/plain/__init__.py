"""The engines for schedules where anyone may meet at any time, beside `dp` and `flow`."""
