"""One file per estimator. Each turns a `Problem` into an `Estimate`."""
