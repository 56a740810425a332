"""What a table of responses holds: its rows and its notes."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from itertools import groupby
from typing import Any

import numpy as np

from slpmodels import _arguments as check
from slpmodels._fit.record import Fit, averaged
from slpmodels._inference.joint import two_sided_pvalue
from slpmodels._limits import check_values
from slpmodels._results.frames import z_values
from slpmodels._results.responses import (
    Responses,
    choose_horizons,
    choose_outcomes,
    horizon_labels,
    named_responses,
)
from slpmodels._results.tables.escapes import one_line
from slpmodels._results.tables.writer import ResponseTable, Row
from slpmodels._results.wording import (
    Wording,
    binary_rival,
    clean_controls,
    common_unit,
    covariance,
    covariance_details,
    effects,
    horizon_unit,
    joined,
    name_fits,
)
from slpmodels._sample.specification import Specification

_STARS = (0.1, 0.05, 0.01)
_ON_TREATED = "The average is over the treated"
_FOOTERS = {"nobs": "Observations", "F": "First-stage F"}
_VALUES_PER_CELL = 50  # four Python strings, and their copies in a format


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
        Display names for variables, states, shock sizes and fixed effects, such as
        ``{"gdp": "Output", True: "Slump", "shock of -1": "Easing", "entity": "firm"}``.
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
    horizons = _columns(horizons, specs)
    outcomes = choose_outcomes(outcomes, _distinct(y for spec in specs for y in spec.outcomes))
    count = sum(len(spec.states) * len(spec.deltas) * len(spec.outcomes) for spec in specs)
    check_values(count, _VALUES_PER_CELL * len(horizons), "Choose some with horizons=.")

    paths = []
    for name, each in zip(names, fits, strict=True):
        own = horizon_labels(each.spec)
        if not set(outcomes) & set(each.spec.outcomes) or not set(horizons) & set(own):
            raise ValueError(f"{name} has none of these outcomes or horizons. Leave that fit out.")
        paths += _paths(name, each, horizons, outcomes, labels, digits, stars)
    # Fits of one and the same path need no headings: each is a row.
    by_fit = len(fits) == len(paths) > 1 and len({path.label for path in paths}) == 1
    headed = not by_fit and (len(fits) > 1 or keys is not None)
    notes = _notes(names, fits, labels, paths[0].label if by_fit else "", stars)
    if any(_has_exact_pretrend(each, horizons) for each in fits):
        notes.append("A pre-trend with a standard error of 0 is fixed by construction.")
    unit = common_unit([horizon_unit(spec.rows.dates) for spec in specs])
    return ResponseTable(_rows(paths, by_fit), horizons, unit, notes, headed)


def _columns(horizons: Any, specs: list[Specification]) -> list[Any]:
    """Return the horizons asked for, and then a column for each mean over horizons."""
    known = sorted({h for spec in specs if not averaged(spec) for h in spec.horizons})
    means = _distinct(horizon_labels(spec)[0] for spec in specs if averaged(spec))
    return [*(choose_horizons(horizons, known) if known else []), *means]


def _distinct(items: Iterable[str]) -> list[str]:
    return list(dict.fromkeys(items))


def _has_exact_pretrend(responses: Responses, horizons: list[int]) -> bool:
    shown = [h < 0 and h in horizons for h in responses.spec.horizons]
    return not responses.joint.std_errors[responses.positions()[..., shown]].all()


def _paths(
    name: str,
    responses: Responses,
    horizons: list[Any],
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
            by_horizon = dict(zip(horizon_labels(spec), index.tolist(), strict=True))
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
    specs = [each.spec for each in fits]
    notes = _caption(names, [each.fit for each in fits], labels, of)
    notes += _where_true(names, [_options(each.fit, labels) for each in fits])
    if any(spec.delta_units == "sd" for spec in specs):
        notes.append(f"One s.d.: {_by_fit(names, list(map(_one_sd, specs)))}.")
    if any(spec.rows.is_panel or spec.rows.effects for spec in specs):
        sets = [effects(spec, labels) for spec in specs]
        notes.append(f"Fixed effects: {_by_fit(names, sets)}.")
    jackknives = [each.fit.settings.get("Jackknife", "no") for each in fits]
    if "yes" in jackknives:
        notes.append(f"Half-panel jackknife: {_by_fit(names, jackknives)}.")
    errors = [_errors(each.fit) for each in fits]
    notes.append(f"Standard errors in brackets: {_by_fit(names, errors)}.")
    if stars:
        notes.append(", ".join(f"{'*' * i} p<{level:g}" for i, level in enumerate(_STARS, 1)) + ".")
    return notes


def _one_sd(spec: Specification) -> str:
    return f"{spec.shock_sd:.3g}" + f" in {spec.shock}" * bool(Wording(spec).other_shocks())


def _caption(names: list[str], fits: list[Fit], labels: Any, of: str) -> list[str]:
    """Say what responds to what, and each thing once."""
    treated = [fit.spec.levels is not None and fit.spec.average == "treated" for fit in fits]
    wordings = []
    for fit in fits:
        spec = replace(fit.spec, average="treated" if all(treated) else "all")
        binary = binary_rival(fit, fits)
        if binary is not None and spec.shifts[0] == binary.shifts[0]:
            spec = replace(spec, levels=binary.levels)
        wordings.append(Wording(spec, labels))
    notes = [] if all(treated) else _where_true(names, [[_ON_TREATED] * each for each in treated])
    responses = [
        joined(" ", words.response([fit.spec for fit in fits]), of and words.of(of))
        for words in wordings
    ]
    shocks = [joined(", ", words.to_shock(), words.instruments()) for words in wordings]
    if len(set(responses)) == 1:
        return [f"{responses[0]} {_by_fit(names, shocks)}.", *notes]
    whole = [f"{response} {shock}" for response, shock in zip(responses, shocks, strict=True)]
    return [f"{_by_fit(names, whole)}.", *notes]


def _options(fit: Fit, labels: Any) -> list[str]:
    """State what a fit assumes, and how it chooses and weights its rows."""
    spec = fit.spec
    words = Wording(spec, labels)
    assumed = "The response is assumed to be linear"
    statements = {
        f"{assumed} after horizon {fit.linear_after}": fit.linear_after is not None,
        f"{assumed} but for the terms {', '.join(fit.nonlinear)}": fit.nonlinear,
        f"The transition between the states is {words.variable(str(spec.state))}": spec.transition,
        f"Rows are weighted by {words.variable(str(spec.weights))}": spec.weights,
        f"LP-DiD with {clean_controls(spec)}": clean_controls(spec),
        "The sample is common to all horizons": spec.common_sample,
    }
    return [*words.transforms(), *(text for text, holds in statements.items() if holds)]


def _errors(fit: Fit) -> str:
    details = covariance_details(fit)
    corrections = joined(" and ", details["factor"], details["leverage"])
    corrected = f"with the {corrections} correction" if corrections else ""
    name = joined(" ", covariance(fit), details["clusters"])
    if fit.cov_options.cov_type == "two-way":
        name = f"two-way {details['clusters'] or 'by entity'} and over time"
    return joined(", ", name, corrected)


def _where_true(names: list[str], statements: list[list[str]]) -> list[str]:
    """Write each fit's statements once, with the fits that they hold for unless that is all."""
    notes = []
    for text in _distinct(text for own in statements for text in own):
        owners = [name for name, own in zip(names, statements, strict=True) if text in own]
        notes.append(f"{text}." if owners == names else f"{text} ({', '.join(owners)}).")
    return notes


def _by_fit(names: list[str], texts: list[str]) -> str:
    """Say a thing once if it holds for all fits, and else say for which."""
    if len(set(texts)) == 1:
        return texts[0]
    owners: dict[str, list[str]] = {}
    for name, text in zip(names, texts, strict=True):
        owners.setdefault(text, []).append(name)
    return "; ".join(f"{text} ({', '.join(fits)})" for text, fits in owners.items())
