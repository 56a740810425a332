"""Least squares on arrays, with dependent terms and rows that are absent."""
