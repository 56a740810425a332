"""From columns to the sample: usable rows, states and leads."""
