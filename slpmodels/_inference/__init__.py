"""From influence series to covariances, bands and tests. Nothing here knows the estimator."""
