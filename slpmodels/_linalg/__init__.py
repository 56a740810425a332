"""Least squares on arrays, with fixed effects, dependent terms and rows that are absent."""
