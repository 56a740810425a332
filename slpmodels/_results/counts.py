"""How many rows a fit rests on."""

from slpmodels._results.record import Fit


def rows_used(fit: Fit) -> int:
    """Return the rows of the fullest outcome at the shortest horizon, over all states."""
    by_state = fit.nobs.reshape(fit.spec.shape)[:, :, 0, fit.spec.base]
    return int((by_state if fit.spec.continuous else by_state.sum(axis=1)).max())


def residual_df(fit: Fit) -> int:
    """Return the fewest rows behind a parameter, less the degree-1 terms and the effects."""
    spec = fit.spec
    terms = 1 + len(spec.controls) + len(spec.linear_controls) + 2 * spec.continuous
    return max(int((fit.nobs - fit.effects).min()) - terms, 1)
