"""The linear algebra where it is hardest, against numpy."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.linalg import lapack

from slpmodels._linalg import effects as effects_module
from slpmodels._linalg import normal_equations
from slpmodels._linalg.effects import Factors
from slpmodels._linalg.whitening import checked, whiten
from slpmodels.exceptions import IdentificationError
from tests.panels import dummies


@pytest.mark.parametrize("gap", [1.0, 1e-2, 1e-4, 1e-6])
def test_nearly_dependent_terms_come_out_orthonormal(gap):
    b = np.random.default_rng(0).standard_normal((3, 400))
    b[2] = b[0] + gap * b[2]
    whitened = whiten(b) @ b
    np.testing.assert_allclose(whitened @ whitened.T, np.eye(3), atol=1e-8)


def test_effects_that_other_effects_determine_add_nothing():
    fine = np.arange(60) // 5
    values = np.random.default_rng(0).standard_normal((2, 60))
    effects = Factors({"coarse": fine // 3, "fine": fine}).on(np.ones(60, dtype=bool))
    means = values.reshape(2, 12, 5).mean(axis=2)
    assert effects.count == 12
    np.testing.assert_allclose(effects.absorb(values), values - means[:, fine], atol=1e-12)


def random_sets(seed, sets, sectors):
    """Each sector has levels of its own in every set, so that several sectors are blocks."""
    rng = np.random.default_rng(seed)
    sector = rng.integers(sectors, size=400)
    levels = {str(i): 9 * sector + rng.integers(4 + i, size=400) for i in range(sets)}
    return levels, rng.random(400) > 0.1, rng.lognormal(size=400), rng.standard_normal((2, 400))


@given(st.integers(0, 99), st.integers(1, 4), st.sampled_from([1, 5]), st.booleans())
def test_any_number_of_sets_is_absorbed_as_by_dummies(seed, sets, sectors, iterate):
    levels, present, weights, values = random_sets(seed, sets, sectors)
    root = np.sqrt(weights[present])
    d = dummies(*levels.values())[present] * root[:, None]
    hat = d @ np.linalg.pinv(d, 1e-10)
    y = values[:, present] * root
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(effects_module, "_BLOCK_LEVELS", 10)
        patch.setattr(normal_equations, "_MOST_DIRECT", 0 if iterate else 2000)
        effects = Factors(levels, weights).on(present)
    absorbed = effects.absorb(values)
    np.testing.assert_allclose(absorbed[:, present] * root, y - y @ hat, atol=1e-9)
    np.testing.assert_allclose(effects.absorb(absorbed), absorbed, atol=1e-9)
    if not iterate:
        assert effects.count == np.linalg.matrix_rank(d)
        np.testing.assert_allclose(effects.leverage()[present], hat.diagonal(), atol=1e-9)


def test_an_absorber_that_does_not_converge_says_so(monkeypatch):
    monkeypatch.setattr(normal_equations, "_MOST_DIRECT", 0)
    monkeypatch.setattr(normal_equations, "_MOST_ITERATIONS", 2)
    levels, present, weights, values = random_sets(0, 3, 1)
    with pytest.raises(IdentificationError, match="could not be absorbed"):
        Factors(levels, weights).on(present).absorb(values)


def test_a_failure_of_lapack_is_not_passed_on_as_a_result():
    with pytest.raises(np.linalg.LinAlgError):
        checked(lapack.dtrtri(np.zeros((2, 2))))
