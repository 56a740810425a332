"""The results class, and its tables, tests and plots."""
