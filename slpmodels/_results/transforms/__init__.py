"""Results that give results: one transform by a Jacobian, and the small functions on it."""
