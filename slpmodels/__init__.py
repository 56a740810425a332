"""Semiparametric local projections: impulse responses that stay valid in a nonlinear economy."""

from slpmodels import exceptions
from slpmodels._model import SemiparametricLP
from slpmodels._results.results import SemiparametricLPResults, SemiparametricLPResultsWrapper
from slpmodels._results.tables.article import table

__version__ = "0.3.0"
__all__ = [
    "SemiparametricLP",
    "SemiparametricLPResults",
    "SemiparametricLPResultsWrapper",
    "exceptions",
    "table",
]
