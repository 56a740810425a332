"""Run an estimator on each subsample, and judge how far its result can be trusted."""
