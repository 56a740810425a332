"""The errors and warnings of slpmodels.

Every error here is a ``ValueError``. A bad argument raises a plain ``ValueError`` or ``TypeError``.
"""

__all__ = [
    "CovarianceWarning",
    "DataError",
    "DateWarning",
    "FormulaError",
    "GapWarning",
    "IdentificationError",
    "InstrumentWarning",
    "LearnerWarning",
    "LimitError",
    "OverlapWarning",
    "PanelWarning",
    "RatioWarning",
    "RecipeWarning",
    "ReplicationWarning",
    "SLPError",
    "SLPWarning",
    "SampleSizeError",
    "SampleSizeWarning",
    "StateWarning",
]


class SLPError(ValueError):
    """Base class of the errors below."""


class FormulaError(SLPError):
    """A formula, state or hypothesis cannot be read, or does not say what it seems to."""


class DataError(SLPError):
    """A date or a value cannot be read with certainty."""


class IdentificationError(SLPError):
    """The data cannot identify the response."""


class SampleSizeError(SLPError):
    """There are too few rows for the fit."""


class LimitError(SLPError):
    """The fit would exceed a size limit."""


class SLPWarning(UserWarning):
    """Base class of the warnings below.

    Attributes
    ----------
    code : str
        A name for the cause, such as ``"few-events"``, which stays the same in later releases.
    """

    code = ""


class GapWarning(SLPWarning):
    """Periods are missing from the dates."""


class DateWarning(SLPWarning):
    """The data suggests that the rows are not the consecutive periods that they are taken for."""


class StateWarning(SLPWarning):
    """The shock can move the state or the subset, or the state never changes."""


class OverlapWarning(SLPWarning):
    """The data hold too little of the shocks that the response asks about."""


class RecipeWarning(SLPWarning):
    """A cross-fitted recipe is pinned on data that do not suit it, or its options are ignored."""


class SampleSizeWarning(SLPWarning):
    """The rows, or the events of a binary shock, are too few for reliable standard errors."""


class LearnerWarning(SLPWarning):
    """The sieve or the Riesz representer fails on held-out rows."""


class CovarianceWarning(SLPWarning):
    """The reported standard errors are far too small."""


class PanelWarning(SLPWarning):
    """The panel is too short for its horizons, or one entity seems to be spelt in two ways."""


class InstrumentWarning(SLPWarning):
    """The instruments are weak, or disagree with each other."""


class RatioWarning(SLPWarning):
    """A ratio's denominator cannot be told from zero."""


class ReplicationWarning(SLPWarning):
    """Some Monte Carlo replications failed."""
