"""The balanced recipe: one ridge regression on all rows, whose weights balance the dictionary."""
