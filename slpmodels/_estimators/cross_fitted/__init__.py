"""The paper's estimator. Start at estimator.py: folds.py has its folds, and scores.py its score."""
