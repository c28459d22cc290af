"""How the groups are expected to rank."""

import math
from collections.abc import Callable, Hashable, Iterable
from functools import cached_property
from itertools import pairwise, product

import numpy as np

from ._core.isotonic.poset import Poset, transitive_closure
from ._docstrings import shared_docs
from ._errors import NotApplicableError
from ._labels import check_group_count, listed, plain_label, read_labels, read_sequence

__all__ = ["Order"]


@shared_docs
class Order:
    """A partial order on group labels. Greater means longer-lived, wider or larger.

    Wherever an order is asked for, a plain list of labels stands for a chain.

    Parameters
    ----------
    pairs : iterable of (greater, lesser)
        Any pairs of labels that form no cycle. What follows from them need not be listed.

    Attributes
    ----------
    labels : tuple
        The groups, in the sequence that tables and plots use.
    pairs : tuple of (greater, lesser)
        The pairs that define the order.

    See Also
    --------
    order_violation_test : Whether the data contradict an order.

    Notes
    -----
    State only the comparisons that you believe before seeing the data. The groups may be equal:
    ``a >= b`` says that `a` survives at least as well. For a cumulative incidence it says that `a`
    has no more of the event. `chain`, `tree`, `umbrella` and `grid` build the usual shapes.

    References
    ----------
    {Robertson}

    Examples
    --------
    Two drugs together do at least as well as either alone, and each at least as well as none:

    >>> from lifelines_order import Order
    >>> diamond = Order([("both", "a"), ("both", "b"), ("a", "none"), ("b", "none")])
    >>> diamond.labels
    ('both', 'a', 'b', 'none')
    >>> print(diamond)
    both >= {a, b}; {a, b} >= none

    Nothing is assumed about "a" against "b".
    """

    def __init__(self, pairs: Iterable[tuple[Hashable, Hashable]]) -> None:
        read = []
        for pair in read_sequence("pairs", pairs):
            if not isinstance(pair, tuple | list | np.ndarray) or len(pair) != 2:
                raise ValueError(
                    f"pairs must hold (greater, lesser) pairs, but one is {pair!r}. "
                    "For a list of labels, use Order.chain(labels)."
                )
            read.append((plain_label(pair[0]), plain_label(pair[1])))
        self._pairs = tuple(dict.fromkeys(read))
        seen = tuple(dict.fromkeys(label for pair in read for label in pair))
        above = _closure(seen, self._pairs)
        self._labels = tuple(seen[group] for group in Poset(above).descending)

    @classmethod
    def _arranged(
        cls, labels: Iterable[Hashable], pairs: Iterable[tuple[Hashable, Hashable]]
    ) -> "Order":
        labels = tuple(labels)
        check_group_count(len(labels), labels)
        order = cls(pairs)
        order._labels = labels
        return order

    @classmethod
    def chain(cls, labels: Iterable[Hashable]) -> "Order":
        """Put each label above the next.

        Parameters
        ----------
        labels : sequence
            The groups, longest-lived first.

        Examples
        --------
        >>> print(Order.chain(["I", "II", "III"]))
        I >= II >= III
        """
        labels = read_labels("order", labels)
        return cls._arranged(labels, pairwise(labels))

    @classmethod
    def tree(cls, root: Hashable, leaves: Iterable[Hashable]) -> "Order":
        """Put one group above all others. Use `reversed` to put it below them.

        Parameters
        ----------
        root : label
            The longest-lived group.
        leaves : sequence
            The other groups, which are not ranked among themselves.

        Examples
        --------
        >>> print(Order.tree("placebo", ["a", "b"]).reversed())
        {b, a} >= placebo
        """
        labels = read_labels("root and leaves", [root, *read_sequence("leaves", leaves)])
        return cls._arranged(labels, ((labels[0], leaf) for leaf in labels[1:]))

    @classmethod
    def umbrella(cls, labels: Iterable[Hashable], peak: Hashable) -> "Order":
        """Rise up to one label and fall after it.

        Parameters
        ----------
        labels : sequence
            The groups in their natural sequence, such as by dose.
        peak : label
            The longest-lived group.

        Examples
        --------
        >>> print(Order.umbrella([0, 10, 20, 40], peak=20))
        10 >= 0; 20 >= {10, 40}
        """
        labels = read_labels("labels", labels)
        if peak not in labels:
            raise ValueError(f"peak must be one of the labels {listed(labels)}, not {peak!r}.")
        top = labels.index(peak)
        return cls._arranged(labels, [*pairwise(labels[top::-1]), *pairwise(labels[top:])])

    @classmethod
    def grid(cls, *chains: Iterable[Hashable]) -> "Order":
        """Cross several chains: a cell is greater if it is at least as great in every factor.

        The labels are tuples. `groups` may then be a DataFrame with one column per chain.

        Parameters
        ----------
        *chains : sequence
            Each factor's levels, longest-lived first.

        Examples
        --------
        >>> Order.grid(["I", "II"], ["low", "high"]).labels
        (('I', 'low'), ('I', 'high'), ('II', 'low'), ('II', 'high'))
        """
        if len(chains) < 2:
            raise ValueError(
                "grid needs two or more chains as separate arguments, as in "
                "Order.grid(stages, grades). For one, use Order.chain."
            )
        factors = [read_labels("each chain of a grid", chain) for chain in chains]
        check_group_count(math.prod(map(len, factors)))
        cells = list(product(*factors))
        pairs = [
            (cell, (*cell[:axis], lesser, *cell[axis + 1 :]))
            for cell in cells
            for axis, levels in enumerate(factors)
            for greater, lesser in pairwise(levels)
            if cell[axis] == greater
        ]
        return cls._arranged(cells, pairs)

    def reversed(self) -> "Order":
        """Return the opposite order.

        Examples
        --------
        >>> print(Order.chain([1, 2, 3]).reversed())
        3 >= 2 >= 1
        """
        return self._arranged(self._labels[::-1], ((b, a) for a, b in self._pairs[::-1]))

    @property
    def labels(self) -> tuple[Hashable, ...]:
        """The groups, in the sequence that tables and plots use."""
        return self._labels

    @property
    def pairs(self) -> tuple[tuple[Hashable, Hashable], ...]:
        """The (greater, lesser) pairs that define the order."""
        return self._pairs

    @cached_property
    def _poset(self) -> Poset:
        return Poset(_closure(self._labels, self._pairs))

    def _among(self, labels: tuple[Hashable, ...]) -> "Order":
        """Return the order that some of the groups inherit."""
        if labels == self._labels:
            return self
        covers = self._poset.among(np.array([label in labels for label in self._labels])).covers
        if not covers.any():
            raise NotApplicableError(
                f"Only {listed(labels)} have rows, and the order does not rank them."
            )
        return self._arranged(labels, [(labels[a], labels[b]) for a, b in np.argwhere(covers)])

    def _describe(self, symbol: str, name: Callable[[Hashable], str] = str) -> str:
        names = list(map(name, self._labels))
        poset = self._poset
        if poset.is_chain:
            return f" {symbol} ".join(names[group] for group in poset.descending)

        def side(groups: Iterable[int]) -> str:
            members = [names[group] for group in groups]
            return members[0] if len(members) == 1 else "{" + ", ".join(members) + "}"

        sharing: dict[tuple[int, ...], list[int]] = {}
        for group in np.flatnonzero(poset.covers.any(axis=1)):
            sharing.setdefault(tuple(np.flatnonzero(poset.covers[group])), []).append(int(group))
        parts = [f"{side(top)} {symbol} {side(below)}" for below, top in sharing.items()]
        if len(alone := np.flatnonzero(~(poset.above | poset.above.T).any(axis=1))):
            parts.append(f"{side(alone)} unranked")
        return "; ".join(parts)

    def _relation(self) -> frozenset[tuple[Hashable, Hashable]]:
        covers = zip(*np.nonzero(self._poset.covers), strict=True)
        return frozenset(
            (self._labels[greater], self._labels[lesser]) for greater, lesser in covers
        )

    def __str__(self) -> str:
        return self._describe(">=")

    def __repr__(self) -> str:
        return f"Order({list(self._pairs)!r})"

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Order) and self._relation() == other._relation()

    def __hash__(self) -> int:
        return hash(self._relation())

    def __getstate__(self) -> dict[str, object]:
        return {"_labels": self._labels, "_pairs": self._pairs}


def _closure(
    labels: tuple[Hashable, ...], pairs: Iterable[tuple[Hashable, Hashable]]
) -> np.ndarray:
    check_group_count(len(labels), labels)
    place = {label: group for group, label in enumerate(labels)}
    above = np.zeros((len(labels), len(labels)), np.bool_)
    for greater, lesser in pairs:
        above[place[greater], place[lesser]] = True
    above = transitive_closure(above)
    if above.diagonal().any():
        cycle = [labels[group] for group in np.flatnonzero(above.diagonal())]
        raise ValueError(
            f"order has a cycle through {listed(cycle)}: a group cannot be greater than itself. "
            "Write every pair as (greater, lesser), or merge the groups that should be equal."
        )
    return above


def _as_order(order: Order | Iterable[Hashable]) -> Order:
    return order if isinstance(order, Order) else Order.chain(order)


def _as_two_groups(order: Order | Iterable[Hashable], what: str) -> Order:
    """Return a chain of two with the greater group first."""
    order = _as_order(order)
    if len(order.labels) != 2:
        raise NotApplicableError(
            f"{what} compares exactly two groups, but order has {len(order.labels)}: "
            f"{listed(order.labels)}. Select the rows of two groups, or merge groups."
        )
    return Order(order.pairs)
