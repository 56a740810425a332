"""From a sample and the arguments of `fit` to a `Fit`: choose an estimator, and run it."""
