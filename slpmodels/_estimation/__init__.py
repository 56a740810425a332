"""From arrays to an estimate and an influence series for each parameter."""
