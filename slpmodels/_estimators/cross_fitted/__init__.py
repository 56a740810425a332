"""The paper's estimator. Start at estimator.py, which has its score; folds.py has its folds."""
