"""The room that an axes has, and making all its labels fit there. Lengths are in inches."""

import math
import warnings
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any, Self
from weakref import WeakKeyDictionary

import numpy as np

from . import Axes
from .text import points, uncrowd_ticks, wrapped

_MOST_PASSES = 5
_LEAST_DATA_SHARE = 0.4  # of the height of a figure that we size
_PAD = 0.35
# The room that ordinary ticks, labels and a title take around an axes, in font sizes.
_MARGINS = np.array([[-4.8, -3.6], [1.0, 2.2]])
# For each axes that we have shrunk: its position before that, and after.
_SHRUNK: WeakKeyDictionary[Any, tuple[Any, Any]] = WeakKeyDictionary()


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


def titles(ax: Axes) -> list[Any]:
    """Return the Text of each title, whether it is on the left, in the centre or on the right."""
    from matplotlib.text import Text

    written = {ax.get_title(side) for side in ("left", "center", "right")} - {""}
    return [x for x in ax.get_children() if type(x) is Text and x.get_text() in written]


@dataclass
class Page:
    ax: Axes
    may_grow: bool = False  # whether we made the figure, and nobody gave it a size
    data_height: float = 0.0  # that the axes should keep as the figure grows
    n_rows: int = 1  # in the grid of a figure that we made
    needs_room: bool = False  # for something that hangs outside the axes
    # Each puts something under the axes, at the depth it is given, and returns the depth after it.
    below: list[Callable[[float], float]] = field(default_factory=list)
    above: list[Callable[[], None]] = field(default_factory=list)
    _unwrapped: dict[Any, tuple[str, str]] = field(default_factory=dict)

    @classmethod
    def of(cls, ax: Axes | None, figsize: Any = None, must_be_empty: bool = False) -> Self:
        """Take the given or the current axes. As in pandas, `figsize` resizes their figure."""
        is_new = False
        if ax is None:
            from matplotlib import pyplot

            if is_new := not pyplot.get_fignums() or (must_be_empty and pyplot.gca().has_data()):
                pyplot.figure(layout="constrained")
            ax = pyplot.gca()
        if figsize is not None:
            ax.figure.figure.set_size_inches(figsize)
        return cls(ax, is_new and figsize is None, 0.65 * ax.figure.figure.get_figheight())

    @property
    def figure(self) -> Any:
        return self.ax.figure

    @property
    def engine(self) -> Any:
        """The figure's layout engine, if it has one that places this axes."""
        from matplotlib.layout_engine import PlaceHolderLayoutEngine

        engine = self.figure.figure.get_layout_engine()
        is_placed = self.ax.get_subplotspec() is not None and self.ax.get_in_layout()
        return engine if is_placed and not isinstance(engine, PlaceHolderLayoutEngine) else None

    @property
    def _home(self) -> Any:
        """The axes' position before any room was made."""
        if self.engine and (spec := self.ax.get_subplotspec()):
            return spec.get_position(self.figure)
        now = self.ax.get_position(original=True)
        before, after = _SHRUNK.get(self.ax, (now, now))
        return before if after.bounds == now.bounds else now

    @property
    def _place(self) -> np.ndarray:
        """The corners, in pixels, of the room that the axes and its labels have."""
        home = self._home.transformed(self.figure.transSubfigure).get_points()
        margins = _MARGINS * points("medium") * self.figure.dpi / 72
        return np.asarray(np.clip(home + margins, *self.figure.bbox.padded(-2).get_points()))

    @property
    def width(self) -> float:
        return float(np.ptp(self._place[:, 0]) / self.figure.dpi)

    @property
    def height(self) -> float:
        """Infinite if the figure may grow."""
        return np.inf if self.may_grow else float(np.ptp(self._place[:, 1]) / self.figure.dpi)

    @property
    def axes_size(self) -> np.ndarray:
        return np.asarray(self.ax.bbox.size / self.figure.dpi)

    @property
    def extent(self) -> Any:
        """The box around the axes and its labels, but for how long its centred labels are."""
        return self.ax.get_tightbbox(for_layout_only=True)

    @property
    def label_room(self) -> float:
        """The width that a text centred on the axes may take."""
        extent, box = self.extent, self.ax.bbox
        left, right = np.clip(extent.intervalx, *self.figure.bbox.intervalx)
        overhang = min(box.x0 - left, right - box.x1) / self.figure.dpi
        return float(self.axes_size[0] + max(2 * overhang, 0.1))

    def wrap(self, text: Any, room: float) -> None:
        """Wrap a Text artist, starting from what it said before we first did."""
        original, last = self._unwrapped.get(text, ("", None))
        original = original if text.get_text() == last else text.get_text()
        text.set_text(wrapped(self.figure, original, room, text.get_fontproperties()))
        self._unwrapped[text] = original, text.get_text()

    def arrange(self) -> None:
        """Fit the labels to the axes as they now stand."""
        width, height = self.axes_size
        for title in titles(self.ax):
            self.wrap(title, width + 0.1)
        self.wrap(self.ax.xaxis.label, self.label_room)
        self.wrap(self.ax.yaxis.label, height + 0.1)
        for place in self.above:
            place()
        depth = (self.ax.bbox.y0 - x_axis_extent(self.ax).y0) / self.figure.dpi
        for place_below in self.below:
            depth = place_below(depth)

    def wanted_height(self) -> float:
        outside = self.extent.height / self.figure.dpi - self.axes_size[1] + _PAD
        least = outside * _LEAST_DATA_SHARE / (1 - _LEAST_DATA_SHARE)
        return float((outside + max(self.data_height, least)) * self.n_rows)

    def shrink(self) -> None:
        """Make room inside the axes' own place, if ordinary margins will not do."""
        from matplotlib.transforms import Bbox

        extent, whole = self.extent.get_points(), self.figure.figure.bbox.get_points()
        if not (self.needs_room or (extent != np.clip(extent, *whole)).any()):
            return
        home, to_pixels = self._home, self.figure.transSubfigure
        wanted = self._place - (extent - self.ax.bbox.get_points())
        corners = np.clip(to_pixels.inverted().transform(wanted), *home.get_points())
        corners[0] = np.minimum(corners[0], corners[1] - 0.1 * home.size)
        was_in_layout = self.ax.get_in_layout()
        self.ax.set_position(Bbox(corners))
        self.ax.set_in_layout(was_in_layout)  # so that a later tight_layout still places it
        _SHRUNK[self.ax] = home, self.ax.get_position(original=True)

    def fit(self) -> None:
        fit_pages([self])


def fit_pages(pages: Sequence[Page]) -> None:
    """Wrap the labels and make room in turn, since each changes the other."""
    figure = pages[0].figure.figure
    for number in range(_MOST_PASSES):
        before = [page.axes_size for page in pages]
        for page in pages:
            page.arrange()
            if not page.engine:
                page.shrink()
        if pages[0].may_grow:
            heading = sum(text.get_window_extent().height for text in figure.texts) / figure.dpi
            wanted = max(page.wanted_height() for page in pages) + heading
            figure.set_figheight(max(figure.get_figheight(), wanted))
        if pages[0].engine:
            with warnings.catch_warnings():
                if number == 0:  # a label that is still unwrapped can leave no room
                    warnings.filterwarnings("ignore", "(Tight |constrained_)layout not applied")
                pages[0].engine.execute(figure)
        has_changed = [uncrowd_ticks(page.ax) for page in pages]
        if not any(has_changed) and np.allclose(before, [x.axes_size for x in pages], atol=0.03):
            break


def new_pages(
    count: int, most_columns: int, figsize: Any, cell: tuple[float, float], **sharing: Any
) -> list[Page]:
    """Return the pages of a new figure, row by row. `cell` is the size that each wants."""
    from matplotlib import pyplot

    # Each column needs the width of some 15 letters.
    width = own_width(np.inf) if figsize is None else figsize[0]
    n_rows = math.ceil(count / int(np.clip(width * 72 / (15 * points("medium")), 1, most_columns)))
    n_columns = math.ceil(count / n_rows)
    size = figsize or (own_width(0.4 + cell[0] * n_columns), cell[1] * n_rows)
    options = {"figsize": size, "squeeze": False, "layout": "constrained", **sharing}
    grid = pyplot.subplots(n_rows, n_columns, **options)[1].ravel()
    for unused in grid[count:]:
        unused.remove()
    return [Page(ax, figsize is None, 0.65 * cell[1], n_rows) for ax in grid[:count]]
