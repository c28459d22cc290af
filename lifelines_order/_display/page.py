"""The room that an axes has, and making all its labels fit there. Lengths are in inches."""

import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self

import numpy as np

from . import Axes
from .text import uncrowd_ticks, wrapped

_MOST_PASSES = 5
_LEAST_DATA_SHARE = 0.4  # of the height of a figure that we size
_PAD = 0.35


def own_width(wanted: float) -> float:
    """Return the width for a new figure: what it wants, unless the user's style sets one."""
    from matplotlib import rcParams, rcParamsDefault

    width = rcParams["figure.figsize"][0]
    return wanted if width == rcParamsDefault["figure.figsize"][0] else float(width)


def x_axis_extent(ax: Axes, renderer: Any = None) -> Any:
    """Return the box around the axes, and the ticks and labels of its x axis and its twins'."""
    from matplotlib.transforms import Bbox

    twins = [x for x in ax.figure.axes if np.allclose(x.bbox.bounds, ax.bbox.bounds)] or [ax]
    boxes = [x.xaxis.get_tightbbox(renderer) for x in twins if x.axison]
    return Bbox.union([ax.bbox, *filter(None, boxes)])


@dataclass
class Page:
    ax: Axes
    may_grow: bool = False  # whether we made the figure, and nobody gave it a size
    data_height: float = 0.0  # that the axes should keep as the figure grows
    needs_room: bool = False  # for something that hangs outside the axes
    # Each puts something under the axes, at the depth it is given, and returns the depth after it.
    below: list[Callable[[float], float]] = field(default_factory=list)
    above: list[Callable[[], None]] = field(default_factory=list)
    _unwrapped: dict[Any, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, ax: Axes | None, figsize: Any = None, must_be_empty: bool = False) -> Self:
        """Take the given or the current axes. As in pandas, `figsize` resizes their figure."""
        may_grow = False
        if ax is None:
            from matplotlib import pyplot

            may_grow = figsize is None and not pyplot.get_fignums()
            ax = pyplot.gca()
        if figsize is not None:
            ax.figure.figure.set_size_inches(figsize)
        return cls(ax, may_grow, 0.65 * ax.figure.figure.get_figheight())

    @property
    def figure(self) -> Any:
        return self.ax.figure

    @property
    def cell(self) -> tuple[float, float, float]:
        """The middle and width of the axes' cell in its grid, and its height, as figure shares."""
        spec = self.ax.get_subplotspec()
        if spec is None:
            box = self.ax.get_position()
            return (box.x0 + box.x1) / 2, box.width, box.height
        (n_rows, n_columns), columns = spec.get_gridspec().get_geometry(), spec.colspan
        middle = (columns.start + columns.stop) / 2 / n_columns
        return middle, len(columns) / n_columns, len(spec.rowspan) / n_rows

    @property
    def width(self) -> float:
        return float(self.cell[1] * self.figure.bbox.width / self.figure.dpi)

    @property
    def height(self) -> float:
        """Infinite if the figure may grow."""
        return np.inf if self.may_grow else self.cell[2] * self.figure.bbox.height / self.figure.dpi

    @property
    def axes_size(self) -> np.ndarray:
        return np.asarray(self.ax.bbox.size / self.figure.dpi)

    @property
    def label_room(self) -> float:
        """The width that a text centred on the axes may take without leaving their cell."""
        box = self.ax.get_position()
        off_centre = abs((box.x0 + box.x1) / 2 - self.cell[0]) / self.cell[1]
        return max(self.axes_size[0] + 0.1, (1 - 2 * off_centre) * self.width - 0.4)

    @property
    def extent(self) -> Any:
        return self.ax.get_tightbbox()

    def wrap(self, text: Any, room: float) -> None:
        """Wrap a Text artist, starting from what it said before we first did."""
        original, last = self._unwrapped.get(text, ("", None))
        original = original if text.get_text() == last else text.get_text()
        text.set_text(wrapped(self.figure, original, room, text.get_fontproperties()))
        self._unwrapped[text] = original, text.get_text()

    def arrange(self) -> None:
        """Fit the labels to the axes as they now stand."""
        width, height = self.axes_size
        self.wrap(self.ax.title, width + 0.1)
        self.wrap(self.ax.xaxis.label, self.label_room)
        self.wrap(self.ax.yaxis.label, height + 0.1)
        for place in self.above:
            place()
        if self.below:
            depth = (self.ax.bbox.y0 - x_axis_extent(self.ax).y0) / self.figure.dpi
            for place_below in self.below:
                depth = place_below(depth)

    def wanted_height(self) -> float:
        outside = self.extent.height / self.figure.dpi - self.axes_size[1] + _PAD
        least = outside * _LEAST_DATA_SHARE / (1 - _LEAST_DATA_SHARE)
        return float((outside + max(self.data_height, least)) / self.cell[2])

    def fit(self) -> None:
        fit_pages([self])


def _lay_out(figure: Any, is_needed: bool) -> None:
    """Run the figure's own layout engine. Without one, make room once and install none."""
    from matplotlib.layout_engine import PlaceHolderLayoutEngine, TightLayoutEngine

    engine = figure.get_layout_engine()
    if engine is not None and not isinstance(engine, PlaceHolderLayoutEngine):
        engine.execute(figure)
    elif is_needed and not figure.subfigs and all(ax.get_subplotspec() for ax in figure.axes):
        TightLayoutEngine().execute(figure)


def _sticks_out(page: Page) -> bool:
    box, whole = page.extent, page.figure.figure.bbox
    return bool((box.min < whole.min).any() or (box.max > whole.max).any())


def fit_pages(pages: Sequence[Page]) -> None:
    """Wrap, grow and lay out in turn, since each changes the room for the others."""
    figure = pages[0].figure.figure
    for number in range(_MOST_PASSES):
        before = np.array([page.axes_size for page in pages])
        for page in pages:
            page.arrange()
        if pages[0].may_grow:
            heading = sum(text.get_window_extent().height for text in figure.texts) / figure.dpi
            wanted = max(page.wanted_height() for page in pages) + heading
            figure.set_figheight(max(figure.get_figheight(), wanted))
        with warnings.catch_warnings():
            if number == 0:  # a label that is still unwrapped can leave no room
                warnings.filterwarnings("ignore", "(Tight |constrained_)layout not applied")
            _lay_out(figure, any(page.needs_room or _sticks_out(page) for page in pages))
        has_changed = [uncrowd_ticks(page.ax) for page in pages]
        after = np.array([page.axes_size for page in pages])
        if not any(has_changed) and np.allclose(before, after, atol=0.03):
            break


def new_grid(
    n_rows: int, n_columns: int, figsize: Any, cell: tuple[float, float], **sharing: Any
) -> list[Page]:
    """Return the pages of a new figure, row by row. `cell` is the size that each wants."""
    from matplotlib import pyplot

    size = figsize or (own_width(0.4 + cell[0] * n_columns), cell[1] * n_rows)
    options = {"figsize": size, "squeeze": False, "layout": "constrained", **sharing}
    grid = pyplot.subplots(n_rows, n_columns, **options)[1]
    return [Page(ax, figsize is None, 0.65 * cell[1]) for ax in grid.ravel()]


def columns_that_fit(wanted: int, figsize: Any) -> int:
    """Return how many panels go side by side: each needs the width of some 15 letters."""
    from matplotlib import rcParams

    width = own_width(np.inf) if figsize is None else figsize[0]
    return int(np.clip(width * 72 / (15 * rcParams["font.size"]), 1, wanted))
