"""Showing every group where curves coincide, by dashes that take turns."""

from typing import Any

import numpy as np

from . import Axes

CURVE = "lifelines_order.curve"
_DASHES = "lifelines_order.dashes"
_DASH_LENGTH = 3.5  # line widths
_TOUCHING = 0.005  # of the curves' range
_SHORTEST_STRETCH = 0.01  # of the time axis


def _stretches(pattern: np.ndarray) -> list[tuple[int, int]]:
    """Return the runs of columns over which the pattern stays the same."""
    edges = np.flatnonzero((pattern[:, 1:] != pattern[:, :-1]).any(axis=0)) + 1
    return list(zip([0, *edges], [*edges, pattern.shape[1] - 1], strict=True))


def interleave(ax: Axes) -> None:
    """Lay the hidden curves' colours over the topmost, for all our curves on these axes."""
    from matplotlib.collections import LineCollection

    for old in [x for x in ax.collections if x.get_gid() == _DASHES]:
        old.remove()
    lines: list[Any] = [
        line
        for line in ax.lines
        if line.get_gid() == CURVE and line.get_linestyle() == "-" and np.size(line.get_xdata()) > 1
    ]
    drawstyle = lines[-1].get_drawstyle() if lines else None
    lines = [x for x in lines if x.get_drawstyle() == drawstyle in ("steps-post", "default")]
    is_smooth = drawstyle == "default"
    if len(lines) < 2:
        return
    times = np.unique(np.concatenate([line.get_xdata() for line in lines]))
    heights = np.full((len(lines), len(times)), np.nan)
    for row, line in zip(heights, lines, strict=True):
        x, y = line.get_data()
        inside = (times >= x[0]) & (times < x[-1])
        steps = np.searchsorted(x, times[inside], "right") - 1
        row[inside] = np.interp(times[inside], x, y) if is_smooth else y[steps]
    reach = _TOUCHING * (np.nanmax(heights) - np.nanmin(heights))

    paths, owners, patterns = [], [], []
    is_hidden = np.zeros(heights.shape, np.bool_)
    for top in range(len(lines) - 1, 0, -1):
        under = (np.abs(heights[:top] - heights[top]) <= reach) & ~is_hidden[top] & ~is_hidden[:top]
        is_hidden[:top] |= under
        for start, stop in _stretches(under):
            members = np.flatnonzero(under[:, start])
            if not len(members) or times[stop] - times[start] < _SHORTEST_STRETCH * np.ptp(times):
                continue
            x = times[start : stop + 1].repeat(2)[1:-1]
            y = heights[top, start:stop].repeat(2)
            if is_smooth:
                x, y = times[start:stop], heights[top, start:stop]
            period = _DASH_LENGTH * (len(members) + 1)
            for turn, member in enumerate(members):
                paths.append(np.column_stack([x, y]))
                owners.append(lines[member])
                patterns.append(
                    (period - turn * _DASH_LENGTH, (_DASH_LENGTH, period - _DASH_LENGTH))
                )
    if paths:
        dashes = LineCollection(
            paths,
            colors=[line.get_color() for line in owners],
            linewidths=[line.get_linewidth() for line in owners],
            linestyles=patterns,
            zorder=lines[-1].get_zorder() + 0.01,
            gid=_DASHES,
        )
        ax.add_collection(dashes, autolim=False)
