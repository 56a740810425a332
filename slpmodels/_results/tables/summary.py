"""The summary, and the shorter forms that stand for a result in a terminal or a notebook."""

import html
from itertools import zip_longest

import numpy as np

from slpmodels._fit import record
from slpmodels._fit.record import Fit
from slpmodels._inference.joint import two_sided_pvalue
from slpmodels._results.frames import z_values
from slpmodels._results.responses import Responses, describe_horizons, horizon_labels
from slpmodels._results.tables.writer import Table, TitledSummary
from slpmodels._results.wording import (
    Wording,
    assumptions,
    clean_controls,
    covariance,
    covariance_details,
    effects,
    is_clustered,
    joined,
)
from slpmodels._sample.rows import ENTITY, TIME
from slpmodels._sample.specification import Specification, write_values
from slpmodels._typing import Array
from slpmodels._warnings import listed


def summarise(responses: Responses, alpha: float, horizons: list[int]) -> TitledSummary:
    """Build the header, the warnings, a table per path at these horizons, and the notes."""
    fit = responses.fit
    words = Wording(fit.spec)
    limits = responses.intervals(alpha)
    positions = responses.positions()[..., np.searchsorted(fit.spec.horizons, horizons)]
    shown = horizon_labels(fit.spec) if record.averaged(fit.spec) else horizons
    z = "z" if responses.df is None else "t"
    headers = ["h", "coef", "std err", z, f"P>|{z}|", f"[{alpha / 2:g}", f"{1 - alpha / 2:g}]"]
    headers += ["nobs"] if fit.first_stage is None else ["nobs", "F"]
    tables = [_header(fit)]
    for outcome, state, size in np.ndindex(positions.shape[:3]):
        title = f"{words.response()} {words.of(fit.spec.outcomes[outcome])} {words.to_shock(size)}"
        columns = _columns(responses, positions[outcome, state, size], limits)
        rows = [list(row) for row in zip(map(str, shown), *columns, strict=True)]
        tables.append(Table(rows, headers, joined(", where ", title, words.state(state))))
    return TitledSummary(
        tables, _numbered("Warnings:", _warnings(fit)), _numbered("Notes:", notes(fit))
    )


def short_text(fit: Fit) -> str:
    """Say what was fitted."""
    spec = fit.spec
    words = Wording(spec)
    parts = [
        f"{words.response().lower()} {words.of(listed(spec.outcomes, 3))} {words.to_shock()}",
        words.instruments(),
        "" if spec.state is None else f"by {'the transition ' * spec.transition}{spec.state}",
        *assumptions(fit),
        f"weighted by {spec.weights}" if spec.weights else "",
        clean_controls(spec),
        "common sample" * spec.common_sample,
        f"{len(spec.deltas)} sizes" if len(spec.deltas) > 1 else "",
        f"h = {describe_horizons(record.averaged(spec) or spec.horizons)}",
        f"{record.rows_used(fit)} rows",
        f"{fit.entities} entities" if spec.rows.is_panel else "",
        _count_warnings(fit),
    ]
    is_named = fit.recipe is None or fit.recipe in fit.label.lower()
    method = fit.label if is_named else f"{fit.label}, {fit.recipe}"
    return " ".join(f"<{method}: {joined('; ', *parts)}>".split())


def short_html(fit: Fit) -> str:
    """Show the summary's header, and say where the rest is."""
    horizons = f"Horizons: {describe_horizons(record.averaged(fit.spec) or fit.spec.horizons)}"
    text = joined(". ", horizons, _count_warnings(fit), "See summary(), irf and plot().")
    return f"{_header(fit).as_html()}\n<p>{html.escape(text)}</p>"


def _warnings(fit: Fit) -> list[str]:
    return [str(remark) for remark in [*fit.spec.warnings, *fit.warnings]]


def _count_warnings(fit: Fit) -> str:
    count = len(_warnings(fit))
    return f"{count} warning{'s' * (count > 1)}" if count else ""


def _numbered(heading: str, paragraphs: list[str]) -> list[str]:
    lines = [f"[{i}] {' '.join(text.split())}" for i, text in enumerate(paragraphs, start=1)]
    return [heading, *lines] if lines else []


def _header(fit: Fit) -> Table:
    pairs = zip_longest(_sample_lines(fit).items(), _method_lines(fit).items(), fillvalue=("", ""))
    rows = [[*left, *right] for left, right in pairs]
    kind = "Linear" if fit.linear is None else "Semiparametric"
    kind = "Nonlinear" if fit.nonlinear else kind
    return Table(rows, None, f"{kind} Local Projection Results")


def _sample_lines(fit: Fit) -> dict[str, str]:
    spec = fit.spec
    first, last = (spec.rows.dates[period] for period in fit.periods_used)
    nobs = record.rows_used(fit)
    lines = {"Dep. Variable:": listed(spec.outcomes, 2), "Shock:": spec.shock}
    if spec.instruments:
        lines["Instruments:"] = listed(spec.instruments, 2)
    if fit.first_stage is not None:
        lines["First-stage F:"] = _span(fit.first_stage.F, ".1f")
    lines |= _size_lines(spec)
    k = spec.clean_controls
    options = {
        "Exposure:": spec.exposure,
        "Transition:": spec.state if spec.transition else None,
        "Weights:": spec.weights,
        "Clean controls:": "yes" * k if isinstance(k, bool) else f"k = {k}",
        "Common sample:": "yes" * spec.common_sample,
    }
    lines |= {name: value for name, value in options.items() if value}
    lines |= {
        "Response:": "cumulative" if spec.cumulative else "per period",
        "Sample:": f"{first} to {last}",
        "No. Observations:": str(nobs),
    }
    return lines | ({"Rows dropped:": str(spec.candidates - nobs)} if _has_own_rows(spec) else {})


def _has_own_rows(spec: Specification) -> bool:
    """Whether nobs counts one fit's rows at its shortest horizon."""
    return not any(step.name in ("fits", "average") for step in record.steps(spec))


def _size_lines(spec: Specification) -> dict[str, str]:
    if spec.levels is not None:
        return {"Change:": " to ".join(write_values(list(spec.levels))), "Average:": spec.average}
    return {
        "Size, own units:": listed([f"{size:.4g}" for size in spec.shifts], 3),
        "Size, std. dev.:": listed([f"{size:.4g}" for size in spec.shifts / spec.shock_sd], 3),
    }


def _span(values: Array | list[int], form: str) -> str:
    """Write the lowest and the highest value, or one if they read the same."""
    ends = [format(np.min(values), form), format(np.max(values), form)]
    return " to ".join(dict.fromkeys(ends))


def _method_lines(fit: Fit) -> dict[str, str]:
    lines = {"Method:": fit.label}
    if fit.recipe is not None:
        lines["Recipe:"] = fit.recipe
    if fit.linear_after is not None:
        lines["Linear after:"] = f"h = {fit.linear_after}"
    if fit.nonlinear:
        lines["Nonlinear in:"] = listed(fit.nonlinear, 2)
    lines |= {f"{name}:": value for name, value in fit.settings.items()}
    lines["No. Controls:"] = str(len(fit.spec.controls) + len(fit.spec.linear_controls))
    if fit.spec.rows.is_panel:
        lines["No. Entities:"] = str(fit.entities)
        lines["No. Periods:"] = str(fit.periods)
    if fit.spec.rows.is_panel or fit.spec.rows.effects:
        lines["Effects:"] = effects(fit.spec)
    return lines | _covariance_lines(fit)


def _covariance_lines(fit: Fit) -> dict[str, str]:
    lines = {"Covariance Type:": covariance(fit)}
    if is_clustered(fit):
        lines["No. Clusters:"] = _count_clusters(fit)
    maxlags = fit.cov_options.maxlags
    if fit.cov_options.cov_type not in ("cluster", "HC0", "HC1", "HC3"):
        lines["Bandwidth:"] = "Andrews" if maxlags is None else f"maxlags = {_span(maxlags, 'd')}"
    details = covariance_details(fit)
    if corrections := joined(", ", details["factor"], details["leverage"]):
        lines["Correction:"] = corrections
    return lines


def _count_clusters(fit: Fit) -> str:
    """Give the fewest and the most clusters behind a parameter, in each grouping."""
    groupings = fit.spec.rows.clusters
    if len(groupings) < 2 or not fit.influence.any():
        return joined(" ", _span(fit.clusters, "d"), *(f"({name})" for name in groupings))
    # The fit keeps one count, so each grouping is counted on the rows that enter a variance.
    counts = {
        name: [len(np.unique(codes[each != 0])) for each in fit.influence if each.any()]
        for name, codes in groupings.items()
    }
    return ", ".join(f"{_span(count, 'd')} ({name})" for name, count in counts.items())


def _columns(responses: Responses, index: Array, limits: Array) -> list[list[str]]:
    """Write the columns of one path, given all parameters' (parameters, 2) limits."""
    coef = responses.fit.params[index]
    errors = responses.joint.std_errors[index]
    z = z_values(coef, errors)
    form = _number_format(errors, np.abs(limits[index]).max())
    columns = [
        *([format(value, form) for value in column] for column in (coef, errors)),
        *(list(map(_statistic, column)) for column in (z, two_sided_pvalue(z, responses.df))),
        *([format(value, form) for value in column] for column in limits[index].T),
        list(map(str, responses.fit.nobs[index])),
    ]
    if responses.fit.first_stage is not None:
        columns.append([f"{value:.1f}" for value in responses.fit.first_stage.F[index]])
    return columns


def _number_format(errors: Array, largest: float) -> str:
    """Return a format with enough decimals to show three digits of the smallest standard error."""
    errors = errors[errors > 0]
    decimals = max(2 - int(np.floor(np.log10(errors.min()))), 2) if len(errors) else 4
    return f".{decimals}f" if decimals <= 8 and largest < 10 ** (10 - decimals) else ".3e"


def _statistic(value: float) -> str:
    if np.isnan(value):
        return ""
    return f"{value:.3f}" if abs(value) < 1e5 else f"{value:.2e}"


def notes(fit: Fit) -> list[str]:
    """Return the notes, each as one paragraph."""
    spec = fit.spec
    lines = [*_variables(spec), _meaning(spec), *_transforms(fit), *_options(fit)]
    lines += [*_pretrends(spec), *_dropped(fit)]
    return [*lines, *(note.text for note in [*spec.notes, *fit.notes])]


def _transforms(fit: Fit) -> list[str]:
    lines = [f"{sentence}." for sentence in Wording(fit.spec).transforms()]
    if not lines:
        return []
    if fit.first_stage is not None and record.scaled_by(fit.spec):
        lines[-1] += " F is the strength of the divisor: see first_stage()."
    if any(step.name == "fits" for step in record.steps(fit.spec)):
        return [*lines, "The header and the other notes describe the first of the two fits."]
    return [*lines, "The other notes describe the fit before it was transformed."]


def _options(fit: Fit) -> list[str]:
    spec = fit.spec
    lines = []
    if fit.linear_after is not None:
        lines.append(
            f"The response is assumed to be linear after horizon {fit.linear_after}: the economy "
            "may be nonlinear until then, and carries the effect on linearly. To test this, see "
            "test_propagation()."
        )
    if fit.nonlinear:
        lines.append(
            f"The response is assumed to be linear but for the terms {', '.join(fit.nonlinear)}."
        )
    if spec.transition:
        lines.append(
            f"The responses are those where the transition {spec.state} is 0 and where it is 1. "
            "Between them, the response is their weighted average."
        )
    if rule := clean_controls(spec):
        lines.append(
            f"LP-DiD with {rule}: entities that switch on at t are compared with those that are "
            "off from t-1 to t+h."
        )
        if spec.clean_controls is not True:
            lines[-1] += (
                " The first stay on through t+h, and neither changed in the k periods before t."
            )
    return lines


def _dropped(fit: Fit) -> list[str]:
    spec = fit.spec
    dropped = spec.candidates - record.rows_used(fit)
    if dropped <= 0 or not _has_own_rows(spec):
        return []
    causes = joined(
        ", or ",
        "a lag or a value is missing" + " at some horizon" * spec.common_sample,
        "their entity has no other row" * spec.entity_effects,
        "they are alone in a group of the effects"
        * bool(spec.rows.effects.keys() - {ENTITY, TIME}),
        "their weight is 0" * bool(spec.weights),
        "they are neither switchers nor clean controls" * bool(clean_controls(spec)),
    )
    more = "" if spec.common_sample else " Longer horizons lose more: see nobs."
    return [f"{dropped} of {spec.candidates} rows are dropped, because {causes}.{more}"]


def _variables(spec: Specification) -> list[str]:
    if spec.formula:
        return [f"Formula: {spec.formula}"]
    kinds = {"Controls": spec.controls, "Linear-only controls": spec.linear_controls}
    return [f"{kind}: {listed(names, 12)}." for kind, names in kinds.items() if names]


def _meaning(spec: Specification) -> str:
    """Say what a response is, and what one standard deviation is."""
    outcome = "the outcome summed from t to t+h" if spec.cumulative else "the outcome at t+h"
    start = f"A response is the average change in {outcome}"
    if spec.exposure:
        start = (
            "A parameter is how much more an entity responds to the shock for each unit of "
            f"{spec.exposure}. {start}"
        )
    net = ", net of the effects," if spec.rows.effects else ""
    if spec.levels is not None:
        low, high = write_values(list(spec.levels))
        rows = f"the rows where it is {high}" if spec.average == "treated" else "all rows"
        return (
            f"{start} when {spec.shock} at t is {high} and not {low}. The average is over {rows}."
        )
    if spec.instruments:
        names = listed(spec.instruments)
        cause = names if len(spec.instruments) == 1 else f"the first-stage index of {names}"
        return (
            f"{start} when {cause} moves at t, scaled so that {spec.shock} at t rises by the "
            f"shock's size. One standard deviation of the part of {spec.shock} that this "
            f"moves{net} is {spec.shock_sd:.5g}."
        )
    return (
        f"{start} when {spec.shock} at t is raised by the shock's size. One standard deviation of "
        f"its innovation{net} is {spec.shock_sd:.5g}."
    )


def _pretrends(spec: Specification) -> list[str]:
    if spec.horizons[0] >= 0:
        return []
    outcome = "the outcome is dated before the shock"
    if spec.cumulative:
        outcome = "the outcome is the level at t+h less the level at t-1, which is 0 at h = -1"
    return [
        f"At a negative horizon, {outcome}. The shock cannot move it, so a response other than "
        "zero is a pre-trend: see test_pretrends()."
    ]
