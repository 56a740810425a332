"""Figures: responses over horizons, responses over sizes, and influences over dates."""
