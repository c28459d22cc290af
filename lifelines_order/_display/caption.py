"""A test's p-value on a figure: above the axes, where nothing else is."""

from typing import Any

from .._input.options import read_choice
from .page import Page, titles, x_axis_extent
from .text import figure_text, text_height

_GAP = 3  # points
# Matplotlib's legend locations, in the sequence of their codes, as shares of the axes.
_PLACES = {
    "best": None,
    "upper right": (1, 1),
    "upper left": (0, 1),
    "lower left": (0, 0),
    "lower right": (1, 0),
    "right": (1, 0.5),
    "center left": (0, 0.5),
    "center right": (1, 0.5),
    "lower center": (0.5, 0),
    "upper center": (0.5, 1),
    "center": (0.5, 0.5),
}


def read_place(loc: Any) -> tuple[float, float] | None:
    if loc is None:
        return None
    if isinstance(loc, int) and 0 <= loc < len(_PLACES):
        return list(_PLACES.values())[loc]
    return _PLACES[read_choice("result_loc", loc, tuple(_PLACES))]


class _AboveAxes:
    """The box that a caption stands on, found anew at each draw, since a title may come later."""

    caption: Any

    def __init__(self, earlier: list[Any]) -> None:
        self._earlier = earlier

    def __call__(self, renderer: Any) -> Any:
        from matplotlib.transforms import Bbox

        ax, caption = self.caption.axes, self.caption
        boxes = [text.get_window_extent(renderer) for text in [*titles(ax), *self._earlier]]
        top = x_axis_extent(ax, renderer).y1
        height = text_height(caption.get_text(), caption.get_fontsize()) * ax.figure.dpi
        for box in sorted(boxes, key=lambda box: box.y0):
            if box.y0 < top + height:
                top = max(top, box.y1)
        return Bbox.from_extents(ax.bbox.x0, ax.bbox.y0, ax.bbox.x1, top)


def add_caption(
    page: Page, text: str, place: tuple[float, float] | None, has_own_title: bool
) -> None:
    """Write above the axes, or at a `place` in them. A title of our making moves up for it."""
    from matplotlib import rcParams

    ax = page.ax
    caption: Any
    if place is None:
        anchor = _AboveAxes(
            [x for x in ax.texts if isinstance(getattr(x, "xycoords", None), _AboveAxes)]
        )
        caption = anchor.caption = ax.annotate(
            figure_text(text), (1, 1), (0, _GAP), anchor, "offset points", ha="right", va="bottom"
        )
        caption.set_annotation_clip(False)
    else:
        x, y = (0.02 + 0.96 * share for share in place)
        caption = ax.text(
            x,
            y,
            figure_text(text),
            transform=ax.transAxes,
            ha=("left", "center", "right")[round(2 * place[0])],
            va=("bottom", "center", "top")[round(2 * place[1])],
            bbox={"facecolor": ax.get_facecolor(), "linewidth": 0, "alpha": 0.85, "pad": 1},
        )

    def arrange() -> None:
        page.wrap(caption, 0.96 * page.axes_size[0])
        if has_own_title and place is None:
            height = 72 * text_height(caption.get_text(), caption.get_fontsize())
            side = rcParams["axes.titlelocation"]
            ax.set_title(ax.get_title(side), loc=side, pad=height + 3 * _GAP)

    page.above.append(arrange)
    page.needs_room |= has_own_title and place is None
