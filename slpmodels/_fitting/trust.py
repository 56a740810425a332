"""Diagnostics, warnings and notes: how far a fit can be trusted."""

from collections import Counter
from collections.abc import Iterable
from functools import lru_cache

import numpy as np

from slpmodels._cautions import Caution, caution, listed
from slpmodels._estimation.cross_fitting import BLAMED_ROWS
from slpmodels._estimation.estimators import FAILED_SIEVE
from slpmodels._estimation.settings import Settings
from slpmodels._fitting.subsample import Subsample
from slpmodels._inference.hac import standard_errors
from slpmodels._sample.records import Specification, write_values
from slpmodels._typing import Array
from slpmodels.exceptions import CovarianceWarning, LearnerWarning, OverlapWarning

LOW_KAPPA = 0.1
POINT_MASS = 0.2  # share of the shock at one value
OUT_OF_RANGE = 0.25  # share of shifted innovations
UNDERSTATED = 0.5  # "HAC" over "HAC-adj"

_ADVICE = (
    "Check those dates, and whether the result survives without them (subset=) and under "
    "method='ols'."
)


def diagnostics(part: Subsample, spec: Specification) -> dict[str, Array]:
    """Return one subsample's diagnostics. Each broadcasts to (sizes, points, targets)."""
    g, representer = part.result.regression, part.result.representer
    by_size = np.full((3, len(spec.deltas)), np.nan)
    error_ratio = np.full(len(g.error_ratio), np.nan)
    if representer:
        largest = np.abs(representer.alpha).max(axis=1)
        by_size = np.array([representer.kappa, largest, representer.terms])
        error_ratio = np.where(part.exact, np.nan, g.error_ratio)
    squares = np.einsum("...t,...t->...", g.w, g.w)
    return {
        "kappa": by_size[0, :, None, None],
        "max_alpha": by_size[1, :, None, None],
        "effective_nobs": np.abs(g.w).sum(axis=-1) ** 2 / np.where(squares > 0, squares, np.nan),
        "riesz_terms": by_size[2, :, None, None],
        "sieves": np.array([_tally(chosen) for chosen in g.chosen], dtype=object),
        "error_ratio": error_ratio,
        "out_of_range": _share_out_of_range(part, spec)[:, None, None],
    }


@lru_cache(maxsize=256)
def _tally(chosen: tuple[str, ...]) -> str:
    return ", ".join(f"{name} ({count})" for name, count in Counter(chosen).most_common())


def _share_out_of_range(part: Subsample, spec: Specification) -> Array:
    innovation = part.innovation
    shifted = innovation + spec.shifts[:, None]
    return ((shifted < innovation.min()) | (shifted > innovation.max())).mean(axis=1)


def _dates(part: Subsample, rows: Iterable[int], spec: Specification) -> str:
    return ", ".join(spec.dates[part.periods[row]] for row in sorted(rows))


def _size(spec: Specification, i: int) -> str:
    return f"delta={write_values(spec.deltas)[i]}"


def _once(category: type, cause: str, cases: list[str], remedy: str) -> list[Caution]:
    """Gather all the cases of one cause in one warning."""
    rest = f"; and {len(cases) - 4} more" if len(cases) > 4 else ""
    return [caution(category, f"{cause}: {'; '.join(cases[:4])}{rest}. {remedy}")] if cases else []


def overlap_cautions(parts: list[Subsample], spec: Specification) -> list[Caution]:
    """Warn of a shock without a density, and of a shift beyond what was observed."""
    masses, ranges = [], []
    for part in parts:
        values, counts = np.unique(part.shock, return_counts=True)
        mode, share = values[counts.argmax()], counts.max() / len(part.shock)
        if share > POINT_MASS:
            largest = _dates(part, np.argsort(np.abs(part.shock - mode))[-BLAMED_ROWS:], spec)
            masses.append(
                f"{spec.shock} is {mode:g} on {share:.0%} of the rows{part.where}, and the "
                f"estimate leans on its largest moves, at {largest}"
            )
        shares = _share_out_of_range(part, spec)
        for i in (shares > OUT_OF_RANGE).nonzero()[0].tolist():
            edge = np.argsort(np.sign(spec.deltas[i]) * part.innovation)[-BLAMED_ROWS:]
            ranges.append(
                f"{_size(spec, i)} ({spec.shifts[i] / spec.shock_sd:.3g} standard deviations) "
                f"moves {shares[i]:.0%} of the innovations{part.where} outside their observed "
                f"range, whose edge is at {_dates(part, edge, spec)}"
            )
    return _once(
        OverlapWarning,
        "The theory needs a shock with a density",
        masses,
        "Compare the result with method='ols'.",
    ) + _once(
        OverlapWarning,
        "The response is extrapolated",
        ranges,
        "Use a smaller delta, such as delta=1 with delta_units='sd'.",
    )


def learner_cautions(
    parts: list[Subsample], spec: Specification, settings: Settings
) -> list[Caution]:
    """Warn of a representer or a sieve that fails on held-out rows."""
    representers, sieves = [], []
    for part in parts:
        g, representer = part.result.regression, part.result.representer
        if representer is None:
            continue
        for i in (representer.kappa < LOW_KAPPA).nonzero()[0].tolist():
            blame = f"mostly because of {_dates(part, representer.worst_rows[i], spec)}"
            if not representer.terms[i]:
                blame = "as the lasso kept no term"
            representers.append(
                f"kappa is {representer.kappa[i]:.2g} for {_size(spec, i)}{part.where}, {blame}"
            )
        for i, outcome in enumerate(spec.outcomes):
            targets = range(i * len(spec.horizons), (i + 1) * len(spec.horizons))
            failed = [j for j in targets if j in g.worst_rows and not part.exact[j]]
            if failed:
                worst = max(failed, key=g.error_ratio.__getitem__)
                horizons = listed([spec.horizons[j - targets.start] for j in failed])
                sieves.append(
                    f"up to {g.error_ratio[worst]:,.1f} times for {outcome}{part.where} at h = "
                    f"{horizons}, mostly because of {_dates(part, g.worst_rows[worst], spec)}"
                )
    unrepaired = "Under recipe='paper' nothing is repaired: use recipe='refined'."
    repair = settings.recipe.repair
    shrunk = "It was shrunk to match, so the estimate rests on the sieve alone."
    return _once(
        LearnerWarning,
        f"The Riesz representer fails on held-out rows (kappa is below {LOW_KAPPA}, and should "
        "be near 1)",
        representers,
        f"{shrunk if repair else unrepaired} {_ADVICE} "
        "A smaller delta, or riesz='spline', may help.",
    ) + _once(
        LearnerWarning,
        f"The sieve fails on held-out rows (its squared error is over {FAILED_SIEVE:g} times a "
        "linear fit's)",
        sieves,
        f"{'Degree 1 replaced it there.' if repair else unrepaired} {_ADVICE}",
    )


def covariance_cautions(
    plain: Array, adjusted: Array, spec: Specification, maxlags: int | None
) -> list[Caution]:
    """Warn where "HAC" is far below "HAC-adj", given both influence series."""
    reported, better = standard_errors(plain, maxlags), standard_errors(adjusted, maxlags)
    low = (reported < UNDERSTATED * better).nonzero()[0]
    names = spec.param_names() if len(low) else []
    cases = [
        f"{names[j]} has {reported[j]:.3g} against {better[j]:.3g}, mostly because of "
        f"{spec.dates[int(np.abs(adjusted[j]).argmax())]}"
        for j in low[np.argsort(reported[low] / better[low])]
    ]
    return _once(
        CovarianceWarning,
        "A 'HAC' standard error is less than half of what 'HAC-adj' gives",
        cases,
        "'HAC' ignores that the outcome also moves the fitted sieve: use cov_type='HAC-adj'.",
    )


def notes(parts: list[Subsample], spec: Specification, settings: Settings) -> list[str]:
    """Say what a reader should know, but need not be warned of."""
    found = []
    exact = [
        f"{spec.outcomes[i]} at h = {spec.horizons[h]}{part.where}"
        for part in parts
        for i, h in np.argwhere(part.exact.reshape(len(spec.outcomes), -1))
    ]
    if exact:
        which = listed(exact)
        found.append(
            f"The shock and the controls determine {which}, so that response is exact and its "
            "standard error is 0. Bands and tests pass over it."
        )
    if any(part.result.regression.short_of_rows for part in parts):
        found.append(
            "There are too few rows for the whole of degree 2 to compete in the sieve"
            + (
                ", which chooses between degree 1 and degree 1 plus the shock's square."
                if settings.recipe.square
                else ", which is then linear."
            )
        )
    if settings.method == "dr":
        apart = min(_distance(part) for part in parts)
        if apart < spec.horizons[-1] + spec.lags:
            found.append(
                f"Training and held-out rows are as few as {apart} periods apart, less than "
                f"h + lags from h = {max(apart - spec.lags + 1, 0)} on, so they share data there. "
                "Fewer folds would set them further apart."
            )
    return found


def _distance(part: Subsample) -> int:
    """Return the fewest periods between a held-out row and one that trains its learners."""
    t = part.periods
    return int(min(t[s.held.stop] - t[s.held.start - 1] for s in part.splits[1:-1]))
