"""What the summary says."""

from itertools import zip_longest

import numpy as np
import pandas as pd

from slpmodels._cautions import listed
from slpmodels._results.record import Fit
from slpmodels._results.tables import Table, TitledSummary
from slpmodels._sample.records import Specification


def summarise(
    spec: Specification, fit: Fit, frame: pd.DataFrame, nobs: int, alpha: float, use_t: bool
) -> TitledSummary:
    """Build the summary from the rows of `summary_frame`."""
    tables = [_header(spec, fit, nobs)]
    horizons = len(spec.horizons)
    for i, path in enumerate(np.ndindex(spec.shape[:3])):
        rows = frame.iloc[i * horizons : (i + 1) * horizons]
        tables.append(_responses(rows, _title(spec, *path), alpha, use_t))
    paragraphs = ["Notes:", *_numbered(_notes(spec, fit, nobs))]
    if cautions := [*spec.cautions, *fit.cautions]:
        paragraphs += ["Warnings:", *_numbered([message for _, message in cautions])]
    return TitledSummary(tables, paragraphs)


def _numbered(paragraphs: list[str]) -> list[str]:
    return [f"[{i}] {' '.join(text.split())}" for i, text in enumerate(paragraphs, start=1)]


def _header(spec: Specification, fit: Fit, nobs: int) -> Table:
    first, last = (spec.key.dates[period] for period in fit.periods_used)
    in_sd = spec.shifts / spec.shock_sd
    left = {
        "Dep. Variable:": listed(spec.outcomes, 2),
        "Shock:": spec.shock,
        "Size, own units:": listed([f"{size:.4g}" for size in spec.shifts], 3),
        "Size, std. dev.:": listed([f"{size:.4g}" for size in in_sd], 3),
        "Response:": "cumulative" if spec.cumulative else "per period",
        "Sample:": f"{first} to {last}",
        "No. Observations:": str(nobs),
        "Rows dropped:": str(spec.candidates - nobs),
    }
    right = {"Method:": fit.label}
    if fit.recipe is not None:
        right["Recipe:"] = fit.recipe
    right |= {f"{name}:": value for name, value in fit.settings.items()}
    maxlags = fit.errors.maxlags
    right |= {
        "No. Controls:": str(len(spec.controls) + len(spec.linear_controls)),
        "Covariance Type:": fit.errors.cov_type,
        "Bandwidth:": "Andrews" if maxlags is None else f"maxlags = {maxlags[0]}",
    }
    rows = [[*a, *b] for a, b in zip_longest(left.items(), right.items(), fillvalue=("", ""))]
    kind = "Linear" if fit.linear is None else "Semiparametric"
    return Table(rows, None, f"{kind} Local Projection Results")


def _title(spec: Specification, outcome: int, state: int, size: int) -> str:
    title = "Cumulative response" if spec.cumulative else "Response"
    title += (
        f" of {spec.outcomes[outcome]} to a shock of {spec.describe_size(size)} in {spec.shock}"
    )
    return title if spec.state is None else f"{title}, where {spec.describe_state(state)}"


def _responses(rows: pd.DataFrame, title: str, alpha: float, use_t: bool) -> Table:
    # Enough decimals to show three digits of the smallest standard error.
    errors = rows.std_err[rows.std_err > 0]
    decimals = max(2 - int(np.floor(np.log10(errors.min()))), 2) if len(errors) else 4
    largest = rows[["lower", "upper"]].abs().to_numpy().max()
    style = f".{decimals}f" if decimals <= 8 and largest < 10 ** (10 - decimals) else ".3e"

    def statistic(value: float) -> str:
        return "" if np.isnan(value) else f"{value:.3f}" if abs(value) < 1e5 else f"{value:.2e}"

    cells = [
        [
            str(row.horizon),
            *(format(value, style) for value in (row.coef, row.std_err)),
            *map(statistic, (row.z, row.pvalue)),
            *(format(value, style) for value in (row.lower, row.upper)),
            str(row.nobs),
        ]
        for row in rows.itertuples()
    ]
    headers = [
        "h",
        "coef",
        "std err",
        *(("t", "P>|t|") if use_t else ("z", "P>|z|")),
        f"[{alpha / 2:g}",
        f"{1 - alpha / 2:g}]",
        "nobs",
    ]
    return Table(cells, headers, title)


def _notes(spec: Specification, fit: Fit, nobs: int) -> list[str]:
    notes = [f"Formula: {spec.formula}"] if spec.formula else []
    if not spec.formula and spec.controls:
        notes.append(f"Controls: {listed(spec.controls, 12)}.")
    if not spec.formula and spec.linear_controls:
        notes.append(f"Linear-only controls: {listed(spec.linear_controls, 12)}.")
    outcome = "the outcome summed from t to t+h" if spec.cumulative else "the outcome at t+h"
    notes.append(
        f"A response is the average change in {outcome} when {spec.shock} at t is raised by the "
        f"shock's size. One standard deviation of its innovation is {spec.shock_sd:.5g}."
    )
    if spec.candidates > nobs:
        notes.append(
            f"{spec.candidates - nobs} of {spec.candidates} rows are dropped, because a lag or a "
            "value is missing. Longer horizons lose more: see nobs."
        )
    return [*notes, *spec.notes, *fit.notes]
