"""Seeded data sets and orders."""

from typing import NamedTuple

import numpy as np
import pandas as pd
from lifelines.datasets import load_larynx

from lifelines_order import Order, load_insulin, load_oropharynx

ORDERS = {
    "chain": Order.chain(range(4)),
    "tree": Order.tree(0, [1, 2, 3]),
    "umbrella": Order.umbrella(range(4), 1),
    "diamond": Order([(0, 1), (0, 2), (1, 3), (2, 3)]),
    "N": Order([(0, 2), (1, 2), (1, 3)]),
    # Needs three dimensions, so it is solved by minimum cuts.
    "crown": Order([(0, 3), (0, 4), (1, 4), (1, 5), (2, 5), (2, 3)]),
}
KINDS = ["untied", "ties", "censored", "late entry", "no events", "dies out", "middle ends first"]


class Data(NamedTuple):
    T: np.ndarray
    groups: np.ndarray
    E: np.ndarray
    entry: np.ndarray | None = None
    weights: np.ndarray | None = None

    def fit(self, fitter, **options):
        shared = {"entry": self.entry, "weights": self.weights, "groups": self.groups}
        return fitter.fit(self.T, self.E, **shared, **options)

    def test(self, test, /, **options):
        return test(self.T, self.groups, self.E, entry=self.entry, weights=self.weights, **options)


def exponential(sizes, hazards, seed=0, censoring=1 / 3, late=0.0):
    rng = np.random.default_rng(seed)
    groups = np.repeat(np.arange(len(hazards)), sizes)
    entry = rng.uniform(0, 0.5, len(groups)) * (rng.uniform(size=len(groups)) < late)
    life = rng.exponential(1 / np.array(hazards, float)[groups])
    leave = rng.exponential(1 / np.broadcast_to(censoring, len(hazards))[groups])
    return Data(entry + np.minimum(life, leave), groups, life <= leave, entry if late else None)


def small(kind, seed, n_groups=4, size=8):
    """Return a few rows per group with one awkward feature."""
    hazards = np.random.default_rng(seed + 1000).uniform(0.6, 1.6, n_groups)
    censoring, late = (2.5 if kind == "censored" else 0.3), (0.5 if kind == "late entry" else 0)
    T, groups, E, entry, _ = exponential(size, hazards, seed, censoring, late)
    if kind == "ties":
        T = np.ceil(T * 3)
    elif kind == "late entry":
        # Two long-lived subjects per group keep every risk set filled from the start.
        for row in (0, 1):
            entry[row::size], T[row::size] = 0, T[row::size] + 1
    elif kind == "no events":
        E[groups == seed % n_groups] = False
    elif kind == "dies out":
        E[groups == seed % n_groups] = True
        T[groups == seed % n_groups] *= 0.4
    elif kind == "middle ends first":
        cut = np.quantile(T, 0.4)
        E[(groups == 1) & (cut < T)] = False
        T[groups == 1] = np.minimum(T[groups == 1], cut)
    return Data(T, groups, E, entry)


def oropharynx():
    df = load_oropharynx()
    return Data(df["T"].to_numpy(), df["nodes"].to_numpy(), df["E"].to_numpy())


def larynx():
    df = load_larynx()
    stage = 1 + df["Stage_II"] + 2 * df["Stage_III"] + 3 * df["Stage_IV"]
    return Data(df["time"].to_numpy(), stage.to_numpy(), df["death"].to_numpy())


def insulin():
    df = load_insulin()
    return Data(df["level"], df["hypoglycemia"], None, None, df["count"])


def two_blocks(extra=()):
    """Group I has events at 21 to 60 and II at 1 to 40. `extra` rows are (time, group, event)."""
    rows = [
        *((t + 20.0, "I", 1) for t in range(1, 41)),
        *((t + 0.0, "II", 1) for t in range(1, 41)),
        *extra,
    ]
    return Data(*map(np.array, zip(*rows, strict=True)))


def competing(sizes, hazards, seed=0, late=0.0):
    """Return rows whose events have cause 1 or 2."""
    data = exponential(sizes, hazards, seed, late=late)
    return data._replace(E=data.E * np.random.default_rng(seed).integers(1, 3, len(data.T)))


def tied_causes():
    return Data(
        np.array([1, 1, 2, 2, 2, 3, 4, 4, 5, 5, 6, 7, 7, 8, 9, 1, 1, 1, 2, 2, 3, 3, 3, 4, 5, 5, 6]),
        np.array(["a"] * 15 + ["b"] * 12),
        np.array([2, 0, 1, 2, 2, 0, 1, 1, 2, 0, 1, 2, 0, 1, 0, 1, 1, 2, 1, 1, 1, 2, 0, 1, 1, 2, 2]),
    )


def mice():
    """Two doses of six, with a tie and a closing date at 30."""
    T = np.array([30, 30, 30, 24, 17, 9, 30, 17, 12, 11, 6, 3])
    return Data(T, np.repeat([0, 1], 6), T < 30)


def arms():
    """Three arms that are far apart, and their order."""
    labels = ["Placebo", "Investigational low dose", "Investigational high dose"]
    life = np.r_[4:201:4, 2:101:2, 1:51]
    return Data(np.minimum(life, 40), np.repeat(labels, 50), life <= 40), labels


def coarse_table():
    n = [90, 50, 60, 98, 50, 52, 110, 46, 44]
    columns = {"time": np.repeat([1, 2, 2] * 3, n), "status": np.repeat([1, 1, 0] * 3, n)}
    return pd.DataFrame({**columns, "group": np.repeat(list("abc"), 200)})


def clinics():
    """Whole-month times with late entry, weights, strata and clusters."""
    data, rng = exponential(120, [1, 1.2, 1.6], late=0.5), np.random.default_rng(1)
    return pd.DataFrame(
        {
            "time": np.ceil(6 * data.T),
            "entry": np.floor(6 * data.entry),
            "status": 1 * data.E,
            "group": np.array(list("abc"))[data.groups],
            "age": rng.normal(60, 9, 360),
            "w": rng.uniform(0.7, 1.6, 360),
            "site": rng.integers(3, size=360),
            "clinic": rng.integers(90, size=360),
        }
    )


def repeated(data):
    """Return the rows that the weights stand for."""
    return Data(*(None if x is None else np.repeat(x, data.weights) for x in data[:4]))


STAGES = [1, 2, 3, 4]
NODES = [0, 1, 2, 3]
HYPOGLYCEMIA = ["present", "absent"]
PAPER_BINS = [0, 160, 260, 360, 540, 700, 900]


def named(designs, name):
    return next(design for design in designs if design.name == name)
