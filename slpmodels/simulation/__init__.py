"""Structural models with known responses, and Monte Carlo studies of estimators on them."""

from slpmodels.simulation._designs import interaction_model, sign_model, state_model
from slpmodels.simulation._runner import MonteCarloResults, monte_carlo
from slpmodels.simulation._structural import StructuralModel

__all__ = [
    "MonteCarloResults",
    "StructuralModel",
    "interaction_model",
    "monte_carlo",
    "sign_model",
    "state_model",
]
