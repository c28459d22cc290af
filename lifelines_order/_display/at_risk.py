"""A table of the numbers at risk that belongs to its axes. Importing this imports Matplotlib."""

import textwrap
from typing import Any, NamedTuple

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.axes import Axes
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.text import Annotation
from matplotlib.transforms import Bbox, IdentityTransform

from .records import CurveView
from .style import figure_text

_LINE_SPACING = 1.4
_KEY_LENGTH = 14  # points
_LONGEST_NAME = 22  # characters on a line; longer names would squeeze the axes


class Row(NamedTuple):
    name: str
    curve: CurveView
    line: Line2D
    from_start: bool

    @property
    def lines(self) -> list[str]:
        return (
            textwrap.wrap(self.name, _LONGEST_NAME)
            if len(self.name) > _LONGEST_NAME
            else [self.name]
        )


class AtRiskTable(Artist):
    """Lays itself out afresh whenever it is measured or drawn, so it follows limits and ticks."""

    zorder = 4  # after the axis, whose label it hangs from
    axes: Axes

    def __init__(self, fontsize: Any) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._points = FontProperties(size=fontsize or "small").get_size_in_points()
        self.set_clip_on(False)

    @classmethod
    def of(cls, ax: Axes, fontsize: Any) -> "AtRiskTable":
        """Return the axes' table, so that curves drawn one by one share it."""
        for artist in ax.artists:
            if isinstance(artist, cls):
                return artist
        ax.add_artist(table := cls(fontsize))
        return table

    @property
    def height(self) -> float:
        """In inches."""
        return (sum(len(row.lines) for row in self.rows) + 1.5) * _LINE_SPACING * self._points / 72

    def _text(
        self, text: str, row: float, x: float | None, shift: float, **style: Any
    ) -> Annotation:
        """Write at a time, or `shift` points from the axes' left edge."""
        ax = self.axes
        cell = Annotation(
            text,
            (x or 0, 0),
            (shift, -4 - (row + 0.5) * _LINE_SPACING * self._points),
            xycoords=("axes fraction" if x is None else "data", ax.xaxis.label),
            textcoords="offset points",
            va="center",
            fontsize=self._points,
            annotation_clip=False,
            **style,
        )
        cell.set_figure(ax.figure)
        cell.axes = ax
        return cell

    def _key(self, row: Row, name: Annotation, renderer: Any) -> Line2D:
        box, point = name.get_window_extent(renderer), self.axes.figure.dpi / 72
        key = Line2D(box.x1 + point * np.array([4, 4 + _KEY_LENGTH]), [(box.y0 + box.y1) / 2] * 2)
        key.update_from(row.line)
        key.set(transform=IdentityTransform(), clip_on=False, figure=self.axes.figure, marker="")
        return key

    def get_children(self) -> list[Any]:
        """Return the heading, the counts row by row, and then the rows' names."""
        start, end = sorted(self.axes.get_xlim())
        slack, ticks = 1e-10 * (end - start), np.asarray(self.axes.get_xticks(), np.float64)
        ticks = ticks[(ticks >= max(start - slack, 0)) & (ticks <= end + slack)]
        is_weighted = any(row.curve.is_weighted for row in self.rows)
        heading = "Weighted number at risk" if is_weighted else "Number at risk"
        texts, widest = [self._text(heading, 0, None, 0, fontweight="bold")], 1
        depths = np.array([len(row.lines) for row in self.rows])
        middles = np.cumsum(depths) - (depths - 1) / 2
        for number, row in zip(middles, self.rows, strict=True):
            counts = [f"{x:.{int(is_weighted)}f}" for x in row.curve.at_risk(ticks, row.from_start)]
            texts += [
                self._text(x, number, tick, 0, ha="center")
                for tick, x in zip(ticks, counts, strict=True)
            ]
            widest = max([widest, *map(len, counts[:1])])
        shift = -(_KEY_LENGTH + 9 + 0.32 * widest * self._points)
        for number, row in zip(middles, self.rows, strict=True):
            texts.append(
                self._text(figure_text("\n".join(row.lines)), number, None, shift, ha="right")
            )
        return texts

    def get_window_extent(self, renderer: Any = None) -> Bbox:
        return Bbox.union([text.get_window_extent(renderer) for text in self.get_children()])

    @allow_rasterization
    def draw(self, renderer: Any) -> None:
        if self.get_visible():
            texts = self.get_children()
            for text in texts:
                text.draw(renderer)
            for row, name in zip(self.rows, texts[-len(self.rows) :], strict=True):
                self._key(row, name, renderer).draw(renderer)
            self.stale = False
