"""One idea of time: every row of the data gets a period number."""
