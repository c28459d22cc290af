"""Survival curves whose hazards are ordered."""

from collections.abc import Hashable, Iterable
from dataclasses import replace

import numpy as np
from lifelines.exceptions import ConvergenceWarning

from .._core import curves
from .._core.arrays import Floats, divide
from .._core.hazard.mle import ordered_hazards
from .._core.hazard.projection import TOLERANCE, project_hazards
from .._core.isotonic.poset import Poset
from .._core.unrestricted import UnrestrictedCurves
from .._docstrings import shared_docs
from .._input.bins import read_bins
from .._input.options import read_choice
from .._input.sample import Sample
from .._tables.fit import Fit
from .._warn import warn
from ..order import Order
from ._survival_fitter import SurvivalFitter

__all__ = ["HazardOrderFitter"]

_FEW_EVENTS_PER_CELL = 2


@shared_docs
class HazardOrderFitter(SurvivalFitter):
    """Estimate survival curves whose hazards are ordered at every time.

    This is stronger than curves that do not cross: the order holds among those who have survived to
    any time. The hazards need not be proportional.

    Parameters
    ----------
    {order}
    method : {"projection", "mle"}, default "projection"
        ``"projection"`` finds the ordered cumulative hazards nearest to the Nelson-Aalen estimates.
        ``"mle"`` orders each time's hazards on their own. It suits grouped data; with few events
        per time it is inconsistent, and warns.
    {bins, ci_method, alpha, label, n_jobs}

    See Also
    --------
    hazard_order_test : The matching test.
    StochasticOrderFitter : Assumes only that the curves do not cross.

    Notes
    -----
    The curves are in `survival_function_`, and `summary_at` gives the table for a paper. ``"mle"``
    is the estimator of Dykstra, Kochar and Robertson; the projection is the package's own.

    References
    ----------
    {Dykstra1991}

    Examples
    --------
    >>> from lifelines_order import HazardOrderFitter, load_oropharynx
    >>> df = load_oropharynx()
    >>> fitter = HazardOrderFitter([0, 1, 2, 3]).fit(df["T"], df["E"], groups=df["nodes"])
    >>> fitter.predict(365).round(3).tolist()
    [0.678, 0.678, 0.678, 0.472]

    Only lymph node class 3 stands apart: 47% survive a year, against 68% in the others.
    """

    _orders_hazards = True

    def __init__(
        self,
        order: Order | Iterable[Hashable],
        *,
        method: str = "projection",
        bins: int | Iterable[float] | None = None,
        ci_method: str = "log-log",
        alpha: float = 0.05,
        label: str | None = None,
        n_jobs: int | None = None,
    ) -> None:
        super().__init__(order, ci_method=ci_method, alpha=alpha, label=label, n_jobs=n_jobs)
        self.method = read_choice("method", method, ("projection", "mle"))
        self.bins = read_bins(bins)

    def _restricted(self, fit: Fit, sample: Sample) -> Fit:
        own, poset = fit.own, sample.order._poset
        at_risk, events = own.at_risk, own.events
        hazards = divide(events, at_risk)
        if not curves.obeys(-hazards, poset):
            hazards = (self._most_likely if self.method == "mle" else self._projected)(own, poset)
            hazards = curves.least_hazards_unfollowed(hazards, at_risk, poset)
        if self.method == "mle":
            fit = replace(fit, log_likelihood=curves.log_likelihood(at_risk, events, hazards))
        return replace(fit, survival=curves.product_limit(hazards))

    def _most_likely(self, own: UnrestrictedCurves, poset: Poset) -> Floats:
        per_cell = own.events.sum(axis=0) / (own.at_risk > 0).sum(axis=0)
        if np.median(per_cell) < _FEW_EVENTS_PER_CELL:
            warn(
                "method='mle' is inconsistent with so few events per time: it spreads the curves "
                "apart however large the sample. Group the times with bins, or use the default "
                "method='projection'."
            )
        return ordered_hazards(own.at_risk, own.events, poset)

    def _projected(self, own: UnrestrictedCurves, poset: Poset) -> Floats:
        hazards, move = project_hazards(own.at_risk, own.events, poset)
        if not move < TOLERANCE:
            warn(
                f"The projection did not converge: its last sweep moved a cumulative hazard by "
                f"{move:.3g}. The curves obey the order.",
                ConvergenceWarning,
            )
        return hazards
