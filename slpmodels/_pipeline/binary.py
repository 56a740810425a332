"""A shock with two values has one size: from the lower to the higher."""

from dataclasses import replace
from math import isclose

from slpmodels._algebra.free_terms import two_valued
from slpmodels._sample.records import Sample, Specification


def with_levels(spec: Specification, sample: Sample) -> Specification:
    """Return what the balanced recipe estimates, which differs from `spec` for a binary shock."""
    if spec.instruments or not two_valued(sample.shock):
        return spec
    low = float(sample.shock.min())
    high = float(sample.shock.max())
    fits = spec.deltas == [1.0] or all(isclose(d, high - low, rel_tol=1e-6) for d in spec.deltas)
    if not fits or len(spec.deltas) > 1 or spec.delta_units == "sd":
        raise ValueError(
            f"The shock {spec.shock} is binary, so it can only move from {low:g} to {high:g}. "
            "Leave out delta and delta_units."
        )
    return replace(spec, deltas=[high - low], levels=(low, high))
