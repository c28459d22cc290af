"""Survival curves that do not cross."""

from collections.abc import Hashable, Iterable
from typing import Any

from lifelines.exceptions import ConvergenceWarning

from .._core import curves
from .._core.arrays import Floats
from .._core.isotonic.engine import least_squares
from .._core.stochastic.local_likelihood import pointwise_survival
from .._core.stochastic.mle import ACCEPTED_GAP, MOST_BAND_CELLS, stochastic_mle
from .._input.options import read_choice
from .._input.sample import Sample
from .._tables.risk_table import RiskTable
from .._warn import warn
from ..order import Order
from ._survival_fitter import OrderedFitter

__all__ = ["StochasticOrderFitter"]


class StochasticOrderFitter(OrderedFitter):
    """Estimate survival curves with S_greater(t) >= S_lesser(t) at every time.

    Data that already obey the order give the Kaplan-Meier curves.

    Parameters
    ----------
    order : sequence or Order
        The groups, longest-lived first.
    method : {"pointwise", "isotonic", "mle"}, default "pointwise"
        ``"pointwise"`` maximises the likelihood under the order at each time alone (the
        Park-Taylor-Kalbfleisch estimator). ``"isotonic"`` is the quickest: the isotonic regression
        of the Kaplan-Meier values, weighted by group size. ``"mle"`` maximises the likelihood under
        the order at all times at once; it pushes close curves apart, and its intervals then cover
        too little.
    alpha : float, default 0.05
        One minus the level of the confidence intervals.
    label : str, optional
        A name for the fit.

    Attributes
    ----------
    survival_function_, cumulative_density_, unrestricted_survival_function_ : pandas.DataFrame
        Times by groups.
    confidence_interval_ : pandas.DataFrame
        Two columns per group.
    median_survival_time_, follow_up_ : pandas.Series
        By group.
    summary : pandas.DataFrame
    log_likelihood_ : float
        For ``"mle"`` only.

    Examples
    --------
    >>> from lifelines_order import StochasticOrderFitter, load_oropharynx
    >>> df = load_oropharynx()
    >>> fitter = StochasticOrderFitter([0, 1, 2, 3]).fit(df["T"], df["E"], groups=df["nodes"])
    >>> fitter.predict(365).round(3).tolist()
    [0.672, 0.672, 0.672, 0.474]
    """

    def __init__(
        self,
        order: Order | Iterable[Hashable],
        *,
        method: str = "pointwise",
        alpha: float = 0.05,
        label: str | None = None,
    ) -> None:
        super().__init__(order, alpha, label)
        self.method = read_choice("method", method, ("pointwise", "isotonic", "mle"))

    def _estimate(self, table: RiskTable, sample: Sample) -> tuple[Floats, dict[str, Any]]:
        at_risk, events, poset = table.at_risk, table.events, self.order._poset
        hazards = curves.hazards_of(at_risk, events)
        survival = curves.survival_of(hazards)
        if not curves.obeys(survival, poset):
            if self.method == "mle":
                hazards = self._most_likely_hazards(table)
                survival = curves.survival_of(hazards)
            elif self.method == "isotonic":
                weights = sample.sizes[:, None] * (at_risk > 0)
                fit, _ = least_squares((weights * survival).T, weights.T, poset.solver())
                survival = fit.T.copy()
            else:
                restricted = pointwise_survival(at_risk, events, poset)
                survival = curves.raise_to_kaplan_meier(restricted, survival, poset)
        results, is_free = {}, curves.is_past_follow_up(at_risk)
        if self.method == "mle":
            results["log_likelihood"] = curves.log_likelihood(at_risk, events, hazards)
            # Many curves share the maximum; take those that drop as late as the order allows.
            is_free = curves.is_outside_likelihood(at_risk, events)
        return curves.carry_forward(survival, is_free, poset), results

    def _most_likely_hazards(self, table: RiskTable) -> Floats:
        # The band has k + 1 diagonals, and the iteration keeps some forty more arrays.
        if table.events.size * (len(self) + 40) > MOST_BAND_CELLS:
            most = MOST_BAND_CELLS // (len(self) * (len(self) + 40))
            raise ValueError(
                f"With {len(self)} groups the limit for method='mle' is {most:,} event times, and "
                f"there are {len(table.times):,}. Round the times, or use the default method."
            )
        hazards, relative_gap, gap = stochastic_mle(table.at_risk, table.events, self.order._poset)
        if not relative_gap <= ACCEPTED_GAP:
            warn(
                f"The maximum likelihood fit did not converge: the duality gap is {gap:.3g}, so "
                "log_likelihood_ may be that far below its maximum. The curves obey the order.",
                ConvergenceWarning,
            )
        return hazards
