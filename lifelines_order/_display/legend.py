"""A legend inside the axes if it fits there, and otherwise under them."""

from collections.abc import Collection
from typing import Any

import numpy as np

from .page import Page
from .text import INVISIBLE, figure_text, largest_font, points, text_width, wrapped

_MOST_SHARE = 0.65  # of the axes' width or height
_MOST_AREA = 0.28
_KEY_WIDTH = 4.5  # font sizes, with the gaps around it


def _make(page: Page, entries: list[tuple[Any, str]], title: str | None, **options: Any) -> Any:
    handles, labels = zip(*entries, strict=True)
    legend = page.ax.legend(handles, labels, title=title, **{"frameon": False, **options})
    for text in legend.get_texts():
        text.set_text(text.get_text().removeprefix(INVISIBLE))
    return legend


def _fits_inside(page: Page, legend: Any) -> bool:
    box = legend.get_window_extent()
    shares = box.size / page.ax.bbox.size
    if shares.max() > _MOST_SHARE or shares.prod() > _MOST_AREA:
        return False
    if any(box.overlaps(text.get_window_extent()) for text in page.ax.texts):
        return False
    # To clear the lines is worth a taller figure, but not smaller axes.
    paths = (line.get_transform().transform_path(line.get_path()) for line in page.ax.lines)
    return not (page.may_grow and any(path.intersects_bbox(box, filled=False) for path in paths))


def _add_below(page: Page, entries: list[tuple[Any, str]], title: str | None, size: float) -> None:
    from matplotlib.transforms import ScaledTranslation

    figure, ax, extent = page.figure, page.ax, page.extent
    room = min(extent.width / figure.dpi, page.width) - 0.1
    # It is centred under the axes and all their labels, and moves with the axes.
    shift = (extent.intervalx.mean() - ax.bbox.intervalx.mean()) / figure.dpi

    def make(font: float) -> Any:
        key = _KEY_WIDTH * font / 72
        lines = [(handle, wrapped(figure, label, room - key, font)) for handle, label in entries]
        widest = max(text_width(figure, label, font) for _, label in lines) + key
        n_rows = -(-len(lines) // max(int(room / widest), 1))
        return _make(
            page,
            lines,
            title and wrapped(figure, title, room, font),
            loc="upper center",
            ncols=-(-len(lines) // n_rows),
            fontsize=font,
            title_fontsize=font,
            borderaxespad=0.2,
            columnspacing=1.2,
        )

    def height(legend: Any) -> float:
        return float(legend.get_window_extent().height / figure.dpi)

    legend = make(largest_font(size, lambda font: height(make(font)) <= 0.3 * page.height))

    def place(depth: float) -> float:
        down = ax.transAxes + ScaledTranslation(shift, -depth, figure.dpi_scale_trans)
        legend.set_bbox_to_anchor((0.5, 0), down)
        return depth + height(legend) + 0.05

    page.below.append(place)
    page.needs_room = True


def add_legend(
    page: Page,
    title: Any = None,
    *,
    loc: str | None = "best",
    reverse: bool = False,
    named_elsewhere: Collection[Any] = (),
) -> None:
    """Add it to a page that has been fitted. With `loc` None it always goes under the axes.

    There it leaves out the lines that are `named_elsewhere`.
    """
    from matplotlib import rcParams

    entries = list(zip(*page.ax.get_legend_handles_labels(), strict=True))[:: -1 if reverse else 1]
    heading = None if title is None else figure_text(title)
    size = points(rcParams["legend.fontsize"])
    smaller = min(size, points("small"))
    if loc == "best" and sum(np.size(line.get_xdata()) for line in page.ax.lines) > 50_000:
        loc = "upper right"  # the search would take seconds
    for font in (size, smaller)[len(entries) > 8 :] if loc and entries else ():
        legend = _make(
            page, entries, heading, loc=loc, fontsize=font, ncols=1 + (len(entries) - 1) // 12
        )
        if _fits_inside(page, legend):
            return
        legend.remove()
    if kept := [entry for entry in entries if entry[0] not in named_elsewhere]:
        _add_below(page, kept, None if named_elsewhere else heading, smaller)
        page.fit()
