"""The plotting methods of the results class."""

from typing import TYPE_CHECKING, Any

from slpmodels import _arguments as check
from slpmodels._results.plots import at_horizon, paths
from slpmodels._results.plots.canvas import Bands, read_levels
from slpmodels._results.responses import (
    HasResponses,
    choose_outcomes,
    named_responses,
    position_of_horizon,
)
from slpmodels._results.wording import name_fits

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class PlotMethods(HasResponses):
    """Figures of the responses."""

    def plot(
        self,
        *,
        compare: Any = None,
        levels: Any = (0.68, 0.90),
        simultaneous: bool = False,
        ax: Any = None,
        outcomes: Any = None,
        labels: Any = None,
        compare_bands: bool = False,
        weak: bool = False,
    ) -> "Figure":
        """Plot the responses with their bands, in a panel per outcome.

        Parameters
        ----------
        compare : results, or a list or dict of results, optional
            Other fits to overlay as lines. The keys of a dict label them. They may be for
            other shocks, or on other calendars, such as months beside quarters. Beside a binary
            shock's fit, a linear projection is drawn for the same move.
        levels : float or sequence of float, default (0.68, 0.90)
            The coverage of each band.
        simultaneous : bool, default False
            If True, draw sup-t bands in place of pointwise ones.
        ax : Axes or sequence of Axes, optional
            Where to draw: one per outcome, or one per column of `irf` to set states and sizes
            in panels of their own.
        outcomes : str or sequence of str, optional
            The outcomes to draw, in this order. By default all.
        labels : dict, optional
            Display names for variables, states and the fits in the legend, such as
            ``{"gdp": "Output", True: "Slump", "Linear LP": "OLS"}``.
        compare_bands : bool, default False
            If True, outline the widest band of each compared fit.
        weak : bool, default False
            If True, draw the sets of ``conf_int(weak=True)``. An unbounded set is hatched over the
            whole height of its panel, and an empty one leaves a gap.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        own = self._responses
        keys, others = named_responses("compare", [] if compare is None else compare)
        names = [own.fit.label, *keys] if keys else name_fits([r.fit for r in (own, *others)])
        return paths.plot_paths(
            list(zip(names, [own, *others], strict=True)),
            choose_outcomes(outcomes, own.spec.outcomes),
            labels,
            Bands(
                read_levels(levels),
                check.flag("simultaneous", simultaneous),
                check.flag("weak", weak),
            ),
            check.flag("compare_bands", compare_bands),
            ax,
        )

    def plot_sizes(
        self,
        horizon: int,
        *,
        levels: Any = (0.68, 0.90),
        ax: Any = None,
        outcomes: Any = None,
        labels: Any = None,
    ) -> "Figure":
        """Plot the response against the shock's size, beside the linear projection's straight line.

        The model needs several sizes in ``delta``. The curve joins them through the origin.

        Parameters
        ----------
        horizon : int
            The horizon of the responses.
        levels : float or sequence of float, default (0.68, 0.90)
            The coverage of each pointwise band.
        ax : Axes or sequence of Axes, optional
            Where to draw: one per outcome.
        outcomes, labels
            As for `plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        spec = self._responses.spec
        at = position_of_horizon(horizon, spec)
        outcomes = choose_outcomes(outcomes, spec.outcomes)
        bands = Bands(read_levels(levels))
        return at_horizon.plot_sizes(self._responses, at, outcomes, labels, bands, ax)

    def plot_influence(
        self, horizon: int, *, ax: Any = None, outcomes: Any = None, labels: Any = None
    ) -> "Figure":
        """Plot each date's contribution to the estimate's error, and name the three largest.

        A contribution is about how far the estimate would fall without that date's shock. Circles
        show the linear projection's. In a panel, a stem spans the contributions of a date's
        entities, and the names give the entity too.

        Parameters
        ----------
        horizon : int
            The horizon of the responses.
        ax : Axes or sequence of Axes, optional
            Where to draw: one per outcome, state and size.
        outcomes, labels
            As for `plot`.

        Returns
        -------
        matplotlib.figure.Figure
            The figure that was drawn on.
        """
        spec = self._responses.spec
        at = position_of_horizon(horizon, spec)
        outcomes = choose_outcomes(outcomes, spec.outcomes)
        return at_horizon.plot_influence(self._responses, at, outcomes, labels, ax)
