"""A table of the numbers at risk that belongs to its axes. Importing this imports Matplotlib."""

from collections.abc import Hashable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.artist import Artist, allow_rasterization
from matplotlib.axes import Axes
from matplotlib.backend_bases import RendererBase
from matplotlib.lines import Line2D
from matplotlib.text import Text
from matplotlib.transforms import Bbox, IdentityTransform

from .page import Page, x_axis_extent
from .text import figure_text, largest_font, points, text_height, text_width, wrapped
from .traces import CurveView

_KEY_LENGTH, _GAP = 14, 4  # points
_NAME_SHARE = 0.24  # of the page's width; longer names would squeeze the axes


class Row(NamedTuple):
    name: str
    curve: CurveView
    line: Line2D
    kinds: Sequence[str]  # as in lifelines' `rows_to_show`
    from_start: bool


class AtRiskTable(Artist):
    """Lays itself out afresh whenever it is measured or drawn, so it follows limits and ticks.

    Its texts last, so that they can be restyled like any others.
    """

    zorder = 4  # after the axis, which it hangs from
    axes: Axes

    def __init__(self) -> None:
        super().__init__()
        self.rows: list[Row] = []
        self._texts: dict[tuple[str, Hashable], Text] = {}
        self._size, self._name_room = 0.0, 0.0
        self.set_clip_on(False)

    @classmethod
    def add_rows(cls, page: Page, rows: list[Row], fontsize: float | str | None) -> "AtRiskTable":
        """Add to the axes' table, so that curves drawn one by one share it."""
        table = next((x for x in page.ax.artists if isinstance(x, cls)), None)
        if table is None:
            page.ax.add_artist(table := cls())
        table.rows += rows
        table._name_room = _NAME_SHARE * page.width

        def fits(size: float) -> bool:
            table._size, table._texts = size, {}
            return bool(table.get_window_extent().height <= 0.42 * page.height * page.figure.dpi)

        largest_font(points(fontsize or "small"), (lambda size: fits(size) or fontsize is not None))
        page.below.append(
            lambda depth: (page.ax.bbox.y0 - table.get_window_extent().y0) / page.figure.dpi
        )
        page.needs_room = True
        return table

    def _text(self, role: str, key: Hashable) -> Text:
        """Return a lasting text. A new one takes its style from another in the same role."""
        if (role, key) not in self._texts:
            text = Text(
                va="top", fontsize=self._size, fontweight="bold" if role == "heading" else None
            )
            if sibling := next((x for (its, _), x in self._texts.items() if its == role), None):
                text.update_from(sibling)
            text.set(figure=self.axes.figure, transform=IdentityTransform(), clip_on=False)
            self._texts[role, key] = text
        return self._texts[role, key]

    def _columns(self) -> tuple[np.ndarray, list[list[list[str]]], float]:
        """Return the pixels of as many ticks as have room, the counts, and the first's overhang."""
        ax = self.axes
        start, end = sorted(ax.get_xlim())
        slack = 1e-10 * (end - start)
        ticks = np.asarray(ax.get_xticks(), np.float64)
        ticks = ticks[(ticks >= max(start - slack, 0)) & (ticks <= end + slack)]
        if len(ticks) == 0:
            return ticks, [[[] for _ in row.kinds] for row in self.rows], 0.0
        decimals = int(any(row.curve.is_weighted for row in self.rows))
        counts = [
            [
                [f"{x:.{decimals}f}" for x in row.curve.counts(kind, ticks, row.from_start)]
                for kind in row.kinds
            ]
            for row in self.rows
        ]
        font = self._text("count", (0, 0, 0)).get_fontproperties()
        longest = (
            max(column, key=len) for column in zip(*(x for row in counts for x in row), strict=True)
        )
        halves = (
            np.array([text_width(ax.figure, f"{x}.", font) for x in longest]) * ax.figure.dpi / 2
        )
        pixels = ax.get_xaxis_transform().transform(np.column_stack([ticks, 0 * ticks]))[:, 0]
        for step in range(1, len(ticks) + 1):
            if (np.abs(np.diff(pixels[::step])) >= halves[::step][1:] + halves[::step][:-1]).all():
                break
        overhang = max(ax.bbox.x0 - (pixels - halves).min(), 0.0)
        return pixels[::step], [[x[::step] for x in row] for row in counts], overhang

    def _arrange(self, renderer: RendererBase | None) -> tuple[list[Text], list[Line2D]]:
        """Place and return the texts (heading, counts, names) and the keys to the lines."""
        ax, dpi = self.axes, self.axes.figure.dpi
        point, (pixels, counts, overhang) = dpi / 72, self._columns()
        y = x_axis_extent(ax, renderer).y0 - _GAP * point
        left = ax.bbox.x0 - overhang - _GAP * point

        def write(text: Text, words: str, x: float, align: str, room: float = np.inf) -> float:
            words = (
                wrapped(ax.figure, words, room, text.get_fontproperties())
                if room < np.inf
                else words
            )
            text.set(text=words, position=(x, y), ha=align)
            return text_height(words, float(text.get_fontsize())) * dpi

        only_at_risk = all(list(row.kinds) == ["At risk"] for row in self.rows)
        heading = "number at risk" if only_at_risk else "counts"
        is_weighted = any(row.curve.is_weighted for row in self.rows)
        heading = f"Weighted {heading}" if is_weighted else heading.capitalize()
        cells, names, keys = [self._text("heading", 0)], [], []
        y -= write(cells[0], heading, ax.bbox.x0, "left", ax.bbox.width / dpi)

        font = self._text("name", 0).get_fontproperties()
        widest = max(text_width(ax.figure, figure_text(row.name), font) for row in self.rows)
        # A long name, or one with several rows, gets a line to itself.
        are_beside = only_at_risk and widest <= self._name_room
        key_space = (_KEY_LENGTH + _GAP) * point
        for number, row in enumerate(self.rows):
            names.append(name := self._text("name", number))
            key_x, key_y = left - _KEY_LENGTH * point, y - 0.5 * float(name.get_fontsize()) * point
            if are_beside:
                name_height = write(name, figure_text(row.name), left - key_space, "right")
            else:
                key_x, name_height, room = ax.bbox.x0, 0.0, (ax.bbox.width - key_space) / dpi
                y -= write(name, figure_text(row.name), key_x + key_space, "left", room) * bool(
                    row.name
                )
            if are_beside or row.name:
                keys.append(self._key(row, key_x, key_y))
            for line, (kind, values) in enumerate(zip(row.kinds, counts[number], strict=True)):
                texts = [
                    self._text("count", (number, line, column)) for column in range(len(pixels))
                ]
                heights = [
                    write(*cell, "center") for cell in zip(texts, values, pixels, strict=True)
                ]
                if not only_at_risk:
                    texts.append(self._text("kind", (number, line)))
                    heights.append(write(texts[-1], kind, left, "right"))
                cells += texts
                y -= max([name_height, *heights]) * 1.05
        return cells + names, keys

    def _key(self, row: Row, x: float, y: float) -> Line2D:
        key = Line2D([x, x + _KEY_LENGTH * self.axes.figure.dpi / 72], [y, y])
        key.update_from(row.line)
        key.set(transform=IdentityTransform(), clip_on=False, figure=self.axes.figure, marker="")
        return key

    def get_children(self) -> list[Artist]:
        return [*self._arrange(None)[0]]

    def get_window_extent(self, renderer: RendererBase | None = None) -> Bbox:
        texts = self._arrange(renderer)[0]
        return Bbox.union(
            [text.get_window_extent(renderer) for text in texts if text.get_visible()]
            or [self.axes.bbox]
        )

    @allow_rasterization
    def draw(self, renderer: RendererBase) -> None:
        if self.get_visible():
            texts, keys = self._arrange(renderer)
            for artist in (*texts, *keys):
                artist.draw(renderer)
            self.stale = False
