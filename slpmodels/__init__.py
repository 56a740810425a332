"""Semiparametric local projections: impulse responses that stay valid in a nonlinear economy."""

from slpmodels import exceptions
from slpmodels._model import SemiparametricLP
from slpmodels._results.results import SemiparametricLPResults, SemiparametricLPResultsWrapper

__version__ = "0.1.0"
__all__ = [
    "SemiparametricLP",
    "SemiparametricLPResults",
    "SemiparametricLPResultsWrapper",
    "exceptions",
]

# A pickle names a class by its module, and only the public one is sure to last.
for _public in (SemiparametricLP, SemiparametricLPResults, SemiparametricLPResultsWrapper):
    _public.__module__ = __name__
