"""The linear algebra where it is hardest, against numpy."""

import numpy as np
import pytest

from slpmodels._linalg.effects import Dummies
from slpmodels._linalg.whitening import whiten


@pytest.mark.parametrize("gap", [1.0, 1e-2, 1e-4, 1e-6])
def test_nearly_dependent_terms_come_out_orthonormal(gap):
    b = np.random.default_rng(0).standard_normal((3, 400))
    b[2] = b[0] + gap * b[2]
    whitened = whiten(b) @ b
    np.testing.assert_allclose(whitened @ whitened.T, np.eye(3), atol=1e-8)


def test_effects_that_other_effects_determine_add_nothing():
    fine = np.arange(60) // 5
    values = np.random.default_rng(0).standard_normal((2, 60))
    effects = Dummies([fine // 3, fine], np.ones(60, dtype=bool))
    means = values.reshape(2, 12, 5).mean(axis=2)
    assert effects.count == 12
    np.testing.assert_allclose(effects.absorb(values), values - means[:, fine], atol=1e-12)
