"""What a table of responses holds: its rows and its notes."""

from collections.abc import Iterable
from dataclasses import dataclass
from itertools import groupby
from typing import Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._inference.max_t import two_sided_pvalue
from slpmodels._results.choices import choose_horizons, choose_outcomes
from slpmodels._results.frames import z_values
from slpmodels._results.responses import Responses, named_responses
from slpmodels._results.tables.escapes import one_line
from slpmodels._results.tables.writer import ResponseTable, Row
from slpmodels._results.wording import Wording, covariance, effects, horizon_unit, joined, name_fits

_STARS = (0.1, 0.05, 0.01)
_FOOTERS = {"nobs": "Observations", "F": "First-stage F"}


@dataclass
class _Path:
    fit: str
    label: str
    cells: dict[str, list[str]]  # by statistic

    def footers(self) -> dict[str, list[str]]:
        return {name: self.cells[name] for name in _FOOTERS if name in self.cells}


def table(
    results: Any,
    *,
    horizons: Any = None,
    outcomes: Any = None,
    labels: Any = None,
    digits: int = 3,
    stars: bool = False,
) -> ResponseTable:
    """Return the table of a journal article.

    Horizons run across. Each response path has a row, with its standard errors beneath in
    brackets. Then come the rows used and, with an instrument, the first-stage F: once for all
    the paths above them that share them.

    Parameters
    ----------
    results : results, or a list or dict of results
        The fits. The keys of a dict name them.
    horizons : int or sequence of int, optional
        The horizons to show, or the longest one. By default all.
    outcomes : str or sequence of str, optional
        The outcomes to show, in this order. By default all.
    labels : dict, optional
        Display names for variables and for states, such as ``{"gdp": "Output", True: "Slump"}``.
    digits : int, default 3
        The decimals of responses and standard errors.
    stars : bool, default False
        If True, mark p-values below 0.1, 0.05 and 0.01.

    Returns
    -------
    table
        It prints as text, and has ``as_latex()`` (for the booktabs package), ``as_html()``,
        ``as_csv()`` and ``as_frame()``.

    Examples
    --------
    >>> import numpy as np
    >>> from slpmodels import SemiparametricLP
    >>> x, e = np.random.default_rng(0).standard_normal((2, 2000))
    >>> res = SemiparametricLP(2 * x + e, x, horizons=0).fit("ols")
    >>> table(res, digits=2).as_frame()[0].tolist()
    ['1.98', '(0.02)', '2000']
    """
    digits = check.integer("digits", digits, least=0, most=15)
    stars = check.flag("stars", stars)
    keys, fits = named_responses("results", results)
    if not fits:
        raise ValueError("results is empty. Give at least one fit.")
    names = [one_line(name) for name in keys or name_fits([each.fit for each in fits])]
    specs = [each.spec for each in fits]
    horizons = choose_horizons(horizons, sorted({h for spec in specs for h in spec.horizons}))
    outcomes = choose_outcomes(outcomes, _distinct(y for spec in specs for y in spec.outcomes))

    paths = []
    for name, each in zip(names, fits, strict=True):
        if not set(outcomes) & set(each.spec.outcomes) or not set(horizons) & set(
            each.spec.horizons
        ):
            raise ValueError(f"{name} has none of these outcomes or horizons. Leave that fit out.")
        paths += _paths(name, each, horizons, outcomes, labels, digits, stars)
    # Fits of one and the same path need no headings: each is a row.
    by_fit = len(fits) == len(paths) > 1 and len({path.label for path in paths}) == 1
    headed = not by_fit and (len(fits) > 1 or keys is not None)
    notes = _notes(names, fits, labels, f" of {paths[0].label}" if by_fit else "", stars)
    if any(_has_exact_pretrend(each, horizons) for each in fits):
        notes.append("A pre-trend with a standard error of 0 is fixed by construction.")
    units = _distinct(horizon_unit(spec.rows.dates) for spec in specs)
    unit = units[0] if len(units) == 1 else "each fit's own periods"
    return ResponseTable(_rows(paths, by_fit), horizons, unit, notes, headed)


def _distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _has_exact_pretrend(responses: Responses, horizons: list[int]) -> bool:
    shown = [h < 0 and h in horizons for h in responses.spec.horizons]
    return not responses.joint.std_errors[responses.positions()[..., shown]].all()


def _paths(
    name: str,
    responses: Responses,
    horizons: list[int],
    outcomes: list[str],
    labels: Any,
    digits: int,
    stars: bool,
) -> list[_Path]:
    spec = responses.spec
    words = Wording(spec, labels)
    positions = responses.positions()
    paths = []
    for outcome in (each for each in outcomes if each in spec.outcomes):
        for state, size in np.ndindex(spec.shape[1:3]):
            index = positions[spec.outcomes.index(outcome), state, size]
            by_horizon = dict(zip(spec.horizons, index.tolist(), strict=True))
            shown = [h for h in horizons if h in by_horizon]
            cells = _cells(responses, [by_horizon[h] for h in shown], digits, stars)
            for statistic, texts in cells.items():
                found = dict(zip(shown, texts, strict=True))
                cells[statistic] = [found.get(h, "") for h in horizons]
            label = joined(", ", words.variable(outcome), words.path(state, size))
            paths.append(_Path(name, one_line(label), cells))
    return paths


def _cells(
    responses: Responses, index: list[int], digits: int, stars: bool
) -> dict[str, list[str]]:
    """Write each statistic of these parameters."""
    fit = responses.fit
    coef = fit.params[index]
    errors = responses.joint.std_errors[index]
    largest = max(np.abs(coef).max(), errors.max())
    vanishes = 0 < largest < 0.5 * 10.0**-digits  # the whole path would read as zeros
    form = f".{max(digits - 1, 0)}e" if vanishes or largest >= 1e12 else f".{digits}f"
    pvalues = two_sided_pvalue(z_values(coef, errors), responses.df)
    marks = ["*" * sum(bool(stars and p < level) for level in _STARS) for p in pvalues]
    cells = {
        "coef": [_number(value, form) + mark for value, mark in zip(coef, marks, strict=True)],
        "std_err": [f"({_number(value, form)})" for value in errors],
        "nobs": [str(count) for count in fit.nobs[index]],
    }
    if fit.first_stage is not None:
        cells["F"] = [f"{value:.1f}" for value in fit.first_stage.F[index]]
    return cells


def _number(value: float, form: str) -> str:
    text = format(value, form)
    return text.lstrip("-") if float(text) == 0 else text


def _rows(paths: list[_Path], by_fit: bool) -> list[Row]:
    """Lay out the paths. Neighbours with the same counts share the rows that give them."""
    rows = []
    for _, alike in groupby(paths, lambda path: (by_fit or path.fit, path.footers())):
        group = list(alike)
        for path in group:
            stubs = {"coef": path.fit if by_fit else path.label, "std_err": "", **_FOOTERS}
            for statistic, cells in path.cells.items():
                is_printed = statistic not in _FOOTERS or path is group[-1]
                rows.append(
                    Row(path.fit, path.label, statistic, stubs[statistic], cells, is_printed)
                )
    return rows


def _notes(names: list[str], fits: list[Responses], labels: Any, of: str, stars: bool) -> list[str]:
    wordings = [Wording(each.spec, labels) for each in fits]
    shocks = [
        joined(", ", f"{words.response()}{of} to {words.shock()}", words.instruments())
        for words in wordings
    ]
    notes = [f"{_by_fit(names, shocks)}."]
    specs = [each.spec for each in fits]
    if any(spec.delta_units == "sd" for spec in specs):
        notes.append(f"One s.d.: {_by_fit(names, [f'{spec.shock_sd:.3g}' for spec in specs])}.")
    if any(spec.rows.is_panel for spec in specs):
        notes.append(f"Fixed effects: {_by_fit(names, list(map(effects, specs)))}.")
    jackknives = [each.fit.settings.get("Jackknife", "no") for each in fits]
    if "yes" in jackknives:
        notes.append(f"Half-panel jackknife: {_by_fit(names, jackknives)}.")
    errors = [covariance(each.fit) for each in fits]
    notes.append(f"Standard errors in brackets: {_by_fit(names, errors)}.")
    if stars:
        notes.append(", ".join(f"{'*' * i} p<{level:g}" for i, level in enumerate(_STARS, 1)) + ".")
    return notes


def _by_fit(names: list[str], texts: list[str]) -> str:
    """Say a thing once if it holds for all fits, and else say for which."""
    if len(set(texts)) == 1:
        return texts[0]
    owners: dict[str, list[str]] = {}
    for name, text in zip(names, texts, strict=True):
        owners.setdefault(text, []).append(name)
    return "; ".join(f"{text} ({', '.join(fits)})" for text, fits in owners.items())
