"""A scikit-learn regressor as the sieve g."""

from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from slpmodels._arguments import optional_import
from slpmodels._estimators.cross_fitted.hermite import LINEAR_SIEVE
from slpmodels._estimators.cross_fitted.learners import SHOCK, Fold, Layout, SieveFit, shifted
from slpmodels._linalg.left_hand_sides import LeftHandSides


@dataclass(frozen=True)
class OutsideSieve:
    """A regressor, fitted to the standardised target on the shock and the flexible controls.

    It has no weights on y of its own, so those of degree 1 stand in for the covariance.
    """

    regressor: Any
    config: dict[str, Any] = field(init=False, compare=False, repr=False)

    def __post_init__(self) -> None:
        name = getattr(self.regressor, "__name__", type(self.regressor).__name__)
        if isinstance(self.regressor, type):
            raise TypeError(f"sieve is the class {name}. Pass an instance: sieve={name}().")
        if not all(hasattr(self.regressor, key) for key in ("fit", "predict", "get_params")):
            raise TypeError(
                "sieve must be 'hermite', 'spline' or a scikit-learn regressor, "
                f"not {self.regressor!r}."
            )
        if hasattr(self.regressor, "predict_proba"):
            raise TypeError(f"sieve is {name}, a classifier. Pass a regressor.")
        # scikit-learn keeps its settings by thread, so the workers must be given the caller's.
        object.__setattr__(self, "config", optional_import("sklearn", "sklearn").get_config())

    @property
    def label(self) -> str:
        """The learner's name in the summary."""
        return type(self.regressor).__name__

    def terms(self, layout: Layout, rows: int) -> int:
        """Count the terms that it would build on this many training rows."""
        return LINEAR_SIEVE.terms(layout, rows)

    def fit(self, fold: Fold, y: LeftHandSides) -> SieveFit:
        """Fit every left-hand side, given on the training rows."""
        linear = LINEAR_SIEVE.fit(fold, y)
        # Linear-only controls keep their least-squares slopes; the regressor explains the rest.
        only = slice(fold.layout.flexible, SHOCK)
        beta = linear.smoother.solve(linear.smoother.terms(fold).b_train.cross(y.values))
        slopes = beta[:, 1 : 1 + len(fold.train)][:, only]
        rest = y.values - slopes @ fold.train[only]

        features = [SHOCK, *range(fold.layout.flexible)]
        train = fold.train[features].T
        points = np.hstack([fold.held, *(shifted(fold.held, s) for s in fold.steps)])[features].T
        predicted = np.empty((len(rest), len(points)))
        for j, present in enumerate(y.present):
            target = rest[j, present]
            mean = target.mean()
            scale = target.std() or 1.0
            model = self._seeded_clone()
            with optional_import("sklearn", "sklearn").config_context(**self.config):
                model.fit(train[present], (target - mean) / scale)
                predicted[j] = mean + scale * np.ravel(model.predict(points))
        if not np.isfinite(predicted).all():
            raise ValueError(f"The sieve {self.label} predicted NaN or infinity. Use another.")

        g, *moved = np.split(predicted, 1 + len(fold.steps), axis=1)
        return replace(
            linear,
            g=g + slopes @ fold.held[only],
            m_g=np.array(moved) - g,
            chosen=[self.label] * len(g),
        )

    def _seeded_clone(self) -> Any:
        """Copy the regressor, and seed each of its parts that would draw on the global state."""
        model = optional_import("sklearn.base", "sklearn").clone(self.regressor)
        _seed(model)
        return model


def _seed(part: Any) -> None:
    """Seed a regressor and all that it holds, such as a pipeline's steps or a search's grid."""
    if getattr(part, "random_state", 0) is None:
        part.random_state = 0
    if hasattr(part, "get_params") and not isinstance(part, type):
        part = part.get_params(deep=False)
    if isinstance(part, dict | list | tuple):
        for item in part.values() if isinstance(part, dict) else part:
            _seed(item)
