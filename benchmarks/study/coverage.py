"""Coverage and width in small groups, in cages, under sampling weights and with late entry.

No rule was chosen on these designs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import ndtr

import lifelines_order as lo

from .runner import run_designs, save

_CAUSE_SHARE = 0.55
_LEVELS = np.array([0.85, 0.6, 0.35])  # where a group of hazard 1 is read
_COVARIATE_SHARE = 0.3  # of the variance of a lifetime's normal score
_CANDIDATES = 12  # drawn for each late entrant, since some die before they enter


@dataclass(frozen=True)
class Design:
    """Weibull lifetimes with S(t) = exp(-hazard t ** shape), in a study that closes at time 1.5.

    Cages and covariates act on the lifetimes' normal scores, which leaves that curve as it is.
    """

    name: str
    hazards: tuple[float, ...]
    sizes: int | tuple[int, ...]  # subjects or, with `cage_size`, cages
    shape: float = 1.0
    censoring: float = 0.25  # its hazard
    cage_size: tuple[int, int] | None = None  # the least and the most
    correlation: float = 0.0  # of cage-mates' scores
    selection: float = 0.0  # the sample's shift in a normal covariate, which weights undo
    late: float = 0.0  # the share who enter late, between 0 and 0.6
    competing: bool = False  # if so, 55% of the events have the cause of interest
    orders_hazards: bool = False

    @property
    def times(self) -> np.ndarray:
        return (-np.log(_LEVELS)) ** (1 / self.shape)

    @property
    def robust_keywords(self) -> bool:
        return bool(self.cage_size or self.selection)


APART, EQUAL = (0.6, 1.5), (1.0, 1.0, 1.0)
DESIGNS = [
    Design("5 each", APART, 5),
    Design("8 each, rising hazards", APART, 8, shape=2.5),
    Design("15 each, falling hazards", APART, 15, shape=0.6),
    Design("40 each, heavy censoring", APART, 40, censoring=1.0),
    Design("150 each", APART, 150),
    Design("30 with rare events beside 100", (0.05, 0.4), (30, 100)),
    Design("order binds, 6 each", EQUAL, 6),
    Design("order binds, sizes 10/120/30", EQUAL, (10, 120, 30)),
    Design("half enter late, 25 each", APART, 25, late=0.5),
    Design("all enter late, 100 each", APART, 100, late=1.0),
    Design("incidence, 10 each", APART, 10, competing=True),
    Design("incidence, order binds, 60 each", EQUAL, 60, competing=True),
    Design("incidence, half enter late, 60 each", APART, 60, late=0.5, competing=True),
    Design("3 cages of 8", APART, 3, cage_size=(8, 8), correlation=0.3),
    Design("6 cages of 3 to 25", APART, 6, cage_size=(3, 25), correlation=0.3),
    Design("12 cages of 5, no cage effect", APART, 12, cage_size=(5, 5)),
    Design("30 cages of 4", APART, 30, cage_size=(4, 4), correlation=0.5),
    Design("8 tanks of 40, strong tank effect", APART, 8, cage_size=(40, 40), correlation=0.5),
    Design("order binds, 5 cages of 10", EQUAL, 5, cage_size=(10, 10), correlation=0.3),
    Design("10 cages of 8, half late", APART, 10, cage_size=(8, 8), correlation=0.3, late=0.5),
    Design(
        "incidence, 8 cages of 10", APART, 8, cage_size=(10, 10), correlation=0.3, competing=True
    ),
    Design(
        "hazards, 8 cages of 6", APART, 8, cage_size=(6, 6), correlation=0.3, orders_hazards=True
    ),
    Design("mild weights, 60 each", APART, 60, selection=0.4),
    Design("strong weights, 150 each", APART, 150, selection=1.0),
    Design("strong weights, 40 each", APART, 40, selection=1.0),
    Design("order binds, mild weights, 50 each", EQUAL, 50, selection=0.4),
    Design("mild weights, half late, 80 each", APART, 80, selection=0.4, late=0.5),
    Design("incidence, strong weights, 120 each", APART, 120, selection=1.0, competing=True),
    Design("hazards, strong weights, 100 each", APART, 100, selection=1.0, orders_hazards=True),
    Design("mild weights, 15 cages of 6", APART, 15, 1.0, 0.25, (6, 6), 0.3, selection=0.4),
]


def draw(design: Design, rng: np.random.Generator) -> dict[str, np.ndarray]:
    groups = np.repeat(np.arange(len(design.hazards)), design.sizes)
    members = rng.integers(*design.cage_size or (1, 1), len(groups), endpoint=True)
    cages = np.repeat(np.arange(len(groups)), members)
    groups, shape = groups[cages], (_CANDIDATES if design.late else 1, len(cages))
    explained = _COVARIATE_SHARE * bool(design.selection)
    covariate = rng.normal(design.selection, 1, shape)
    score = (
        np.sqrt(design.correlation) * rng.normal(size=len(members))[cages]
        + np.sqrt(explained) * covariate
        + np.sqrt(1 - design.correlation - explained) * rng.normal(size=shape)
    )
    life = (-np.log(ndtr(-score)) / np.array(design.hazards)[groups]) ** (1 / design.shape)
    entry = rng.uniform(0, 0.6, shape) * (rng.random(shape) < design.late)
    # Without cages a subject who died before entry is replaced. A frail cage just has fewer.
    chosen = (life > entry).argmax(axis=0) * (design.cage_size is None), np.arange(len(cages))
    life, entry, covariate = life[chosen], entry[chosen], covariate[chosen]
    leave = np.minimum(entry + rng.exponential(1 / design.censoring, len(cages)), 1.5)
    cause = 1 + design.competing * (rng.random(len(cages)) > _CAUSE_SHARE)
    columns = {
        "durations": np.minimum(life, leave),
        "event_observed": cause * (life <= leave),
        "groups": groups,
        "entry": entry,
    }
    if design.cage_size:
        columns["clusters"] = cages
    if design.selection:
        columns["weights"] = np.exp(design.selection * (design.selection / 2 - covariate))
    return {name: column[life > entry] for name, column in columns.items()}


def truth(design: Design, start: float) -> dict[str, np.ndarray]:
    """Return the values that are estimated, given survival to `start`, as [group, time]."""
    grid = np.linspace(0, design.times, 2001)
    hazard = np.multiply.outer(design.hazards, grid**design.shape - start**design.shape).clip(0)
    curve = _CAUSE_SHARE * -np.expm1(-hazard) if design.competing else np.exp(-hazard)
    area = (curve[:, 1:] + curve[:, :-1]).mean(axis=1) / 2 * design.times
    return {"curve": curve[:, -1], "area": area, "cumulative hazard": hazard[:, -1]}


def _scored(name: str, lower: Any, upper: Any, true: Any, unit: Any = 1.0) -> dict[str, float]:
    """Return whether each interval that was given covers, and their mean width."""
    covers = np.where(np.isnan(lower + upper + true), np.nan, (lower <= true) & (true <= upper))
    widths = np.where(np.isnan(covers), np.nan, (upper - lower) / unit)
    found = {f"{name} covers {place}": x for place, x in enumerate(np.ravel(covers))}
    return found | {f"{name} width": np.nanmean(widths)}


def _curves(design: Design, rows: dict[str, Any], prefix: str = "") -> dict[str, float]:
    order, times = range(len(design.hazards)), design.times
    if design.competing:
        fitter = lo.IncidenceOrderFitter(order).fit(**rows, event_of_interest=1)
    else:
        kind = lo.HazardOrderFitter if design.orders_hazards else lo.StochasticOrderFitter
        fitter = kind(order).fit(**rows, timeline=times)
    start = fitter.start_time_ or 0.0
    true = {name: np.where(times > start, x, np.nan) for name, x in truth(design, start).items()}
    table = fitter.summary_at(times).to_numpy().T.reshape(-1, len(order), len(times))
    found = _scored(prefix + "curve", table[2], table[3], true["curve"])
    found |= _scored(prefix + "area", table[5], table[6], true["area"], times - start)
    if design.orders_hazards and not prefix:
        # As exp(-H), since an upper limit of H can be infinite.
        limits = np.exp(-fitter.confidence_interval_cumulative_hazard_.to_numpy().T)
        level = np.exp(-true["cumulative hazard"])
        found |= _scored("cumulative hazard", limits[1::2], limits[::2], level)
    return found


def _pair(design: Design, rows: dict[str, Any]) -> dict[str, float]:
    """Score the differences between the first group and the last, at the middle time."""
    last, at = len(design.hazards) - 1, design.times[1]
    names = {"curve": "survival_difference", "area": "restricted_mean_difference"}
    options: dict[str, Any] = {"order": range(last + 1), "pairs": [(0, last)], "at": at}
    if design.competing:
        names = {"curve": "incidence_difference", "area": "time_lost_difference"}
        options["event_of_interest"] = 1
    data = rows["durations"], rows["groups"], rows["event_observed"]
    try:
        row = lo.pairwise_order_test(*data, method="asymptotic", **options).estimates.iloc[0]
    except ValueError:  # there are no events
        return {}
    found = {}
    for kind, name in names.items():
        first, *_, second = truth(design, 0.0)[kind][:, 1]
        limits = row[f"{name}_lower"], row[f"{name}_upper"]
        # Either difference is positive when the first group is better off.
        benefit = second - first if design.competing else first - second
        found |= _scored(f"{kind} difference", *limits, benefit, at if kind == "area" else 1)
    return found


def trial(design: Design, rng: np.random.Generator) -> dict[str, float]:
    rows = draw(design, rng)
    if not design.robust_keywords:
        return _curves(design, rows) | ({} if design.late else _pair(design, rows))
    plain = {name: column for name, column in rows.items() if name != "clusters"}
    robust = rows | {"robust": bool(design.selection)}
    return _curves(design, robust) | _curves(design, plain, "plain ")


def summarise(trials: pd.DataFrame) -> dict[str, float]:
    """Return the worst and the mean coverage over groups and times, and the mean width.

    An area's width is a share of its span. "Plain" is the fit without `clusters` and `robust`.
    """
    mean, row = trials.mean(), {}
    for name in (x.removesuffix(" width") for x in mean.index if x.endswith(" width")):
        covers = mean[mean.index.str.startswith(f"{name} covers")]
        row[f"{name}, worst"] = covers.min()
        if len(covers) > 1 and not name.startswith("plain"):
            row[f"{name}, mean"] = covers.mean()
        row[f"{name}, width"] = mean[f"{name} width"]
    return row


def report(n_data_sets: int, n_jobs: int | None) -> str:
    results = run_designs(trial, DESIGNS, n_data_sets, n_jobs)
    return save(pd.DataFrame([summarise(x) for x in results.values()], list(results)), "coverage")
