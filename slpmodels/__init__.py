"""Semiparametric local projections: impulse responses that stay valid in a nonlinear economy."""

from slpmodels import exceptions
from slpmodels._model import SemiparametricLP
from slpmodels._results.article.contents import table
from slpmodels._results.results import SemiparametricLPResults, SemiparametricLPResultsWrapper

__version__ = "0.2.0"
__all__ = [
    "SemiparametricLP",
    "SemiparametricLPResults",
    "SemiparametricLPResultsWrapper",
    "exceptions",
    "table",
]
