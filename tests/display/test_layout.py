"""In every kind of figure no text overlaps or leaves, and the data show."""

import pickle
from itertools import combinations

import matplotlib as mpl
import numpy as np
import pandas as pd
import pytest
from matplotlib import pyplot as plt
from matplotlib.text import Text

import lifelines_order as lo

from ..cases import arms, competing, exponential

WORDS = "Investigational dose of 250 mg twice daily with food"
DATA, ARMS = arms()
QUICK = {"n_resamples": 99}


def drawn_texts(figure):
    """Return each text that a draw puts on the canvas, with its box."""
    drawn, draw = {}, Text.draw

    def recorded(text, renderer):
        draw(text, renderer)
        if text.get_visible() and text.get_text().strip():
            drawn[text] = Text.get_window_extent(text, renderer).frozen()

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", recorded)
        figure.canvas.draw()
    return drawn


def faults(figure, least_share=0.12):
    texts, whole = drawn_texts(figure), figure.bbox.padded(1)
    cores = {text: box.padded(-0.5) for text, box in texts.items()}
    found = [
        f"{a.get_text()!r} overlaps {b.get_text()!r}"
        for a, b in combinations(texts, 2)
        if cores[a].overlaps(cores[b])
    ]
    for text, box in texts.items():
        if not (whole.contains(*box.min) and whole.contains(*box.max)):
            found.append(f"{text.get_text()!r} leaves the figure")
    panels = {ax.bbox.bounds for outer in figure.axes for ax in (outer, *outer.child_axes)}
    area = sum(w * h for *_, w, h in panels) / figure.bbox.size.prod()
    width = sum({x: w for x, _, w, _ in panels}.values()) / figure.bbox.width
    return found + [f"the data get {area:.0%} of the area and {width:.0%} of the width"] * bool(
        area < least_share or width < 0.28
    )


def figures(n_groups, length, seed):
    """Return a call for each kind of figure."""
    labels = [f"{group} {WORDS}"[:length].strip() for group in range(n_groups)]
    data = competing(25, np.geomspace(1, 4, n_groups), seed)
    data = data._replace(T=data.T * 10.0 ** (seed % 4), groups=np.array(labels)[data.groups])
    survival, two = data._replace(E=data.E > 0), np.isin(data.groups, labels[:2])
    options = {"order": labels, **QUICK}
    fitter = survival.fit(lo.StochasticOrderFitter(labels, label="Arm"))
    hazards = survival.fit(lo.HazardOrderFitter(labels))
    combined = survival.test(lo.combined_order_test, **options)
    names, rng = labels[1:], np.random.default_rng(seed)
    model = (
        pd.Series(rng.normal(0.5, 0.5, n_groups - 1), names),
        pd.DataFrame((1 + np.eye(n_groups - 1)) / 20, names, names),
    )
    coding = dict(zip(labels, [None, *names], strict=True))
    rows = {"groups": data.groups[two]}
    points = pd.DataFrame(
        rng.integers(n_groups, size=(50, 3)), columns=[f"{x} {WORDS}"[:length] for x in "xyz"]
    )
    incidence, joint = lo.IncidenceOrderFitter(labels), lo.JointOrderFitter(labels[:2])
    return {
        "curves": lambda: fitter.plot(result=combined, at_risk_counts=True, show_unrestricted=True),
        "titled": lambda: fitter.plot(result=combined, title="Overall survival", logx=True),
        "incidence": lambda: data.fit(incidence, event_of_interest=1).plot(
            result=combined, rows_to_show=["At risk", "Censored", "Events"]
        ),
        "panels": lambda: fitter.plot(panels=True, at_risk_counts=True, result=combined),
        "hazards": lambda: hazards.plot_hazard(
            survival.T.max() / 20, result=combined, at_risk_counts=True, show_unrestricted=True
        ),
        "cumulative": lambda: hazards.plot_cumulative_hazard(result=combined),
        "loglogs": fitter.plot_loglogs,
        "combined": combined.plot,
        "local": combined.components["stochastic"].plot,
        "observed": combined.components["logrank"].plot,
        "null": lambda: survival.test(lo.hazard_order_test, **options).plot(),
        "pairs": lambda: survival.test(
            lo.pairwise_order_test, pairs="all" if n_groups < 6 else "adjacent", **options
        ).plot(),
        "regression": lambda: lo.regression_order_test(model, coding, **options).plot(),
        "ranges": lambda: data._replace(E=None).test(lo.iqr_order_test, order=labels).plot(),
        "ratio": lambda: (
            lo.LikelihoodRatioOrderFitter(labels[:2]).fit(data.T[two], **rows).plot_density_ratio()
        ),
        "means": lambda: (
            lo.IntensityRatioFitter(labels[:2]).fit(data.T[two], **rows).plot_mean_function()
        ),
        "joint": lambda: joint.fit(points.iloc[:, :2], **rows).plot(),
        "marginals": lambda: joint.fit(points, **rows).plot(),
    }


def assert_every_figure_fits(n_groups, length, width, font):
    """`length` is the letters in a label, `width` the figure's, and `font` a size in points."""
    found = {}
    with mpl.rc_context({"figure.figsize": (width, 0.75 * width), "font.size": font}):
        for kind, draw in figures(n_groups, length, seed=n_groups + length).items():
            draw()
            found[kind] = faults(plt.gcf())
            assert width == 6.4 or plt.gcf().get_figwidth() == width
            plt.close("all")
    assert {kind: own for kind, own in found.items() if own} == {}


def test_every_kind_of_figure():
    # Long labels in a journal's column. benchmarks/test_figure_designs.py has four more designs.
    assert_every_figure_fits(n_groups=5, length=40, width=3.5, font=7)


@pytest.mark.parametrize("size", [(6.4, 4.8), (3.5, 3.5)])
@pytest.mark.parametrize("layout", [None, "tight", "constrained"])
def test_the_users_own_figure_keeps_its_size_and_layout(size, layout):
    result = DATA.test(lo.combined_order_test, order=ARMS, **QUICK)
    fitter = DATA.fit(lo.StochasticOrderFitter(ARMS, label="Arm"))
    for draw in (
        lambda ax: fitter.plot(ax=ax, result=result, at_risk_counts=True),
        DATA.test(lo.pairwise_order_test, order=ARMS, **QUICK).plot,
    ):
        figure, ax = plt.subplots(figsize=size, layout=layout)
        engine = figure.get_layout_engine()
        draw(ax)
        assert faults(figure, 0.2) == []
        assert figure.get_layout_engine() is engine
        assert tuple(figure.get_size_inches()) == size


def test_a_figure_too_small_for_its_rows_says_so():
    result = exponential(10, np.ones(10)).test(lo.pairwise_order_test, order=range(10), **QUICK)
    with pytest.warns(UserWarning, match="too small for these 45 rows"):
        result.plot(figsize=(6, 2))


@pytest.fixture
def fitter():
    return DATA.fit(lo.StochasticOrderFitter(ARMS))


def test_the_caption_can_be_moved_and_yields_to_a_later_title(fitter):
    ax = fitter.plot(result="HR $2.5$, p < 0.001")
    assert ax.texts[0].get_window_extent().y0 >= ax.bbox.y1
    ax.set_title("A title that is set afterwards, and is as wide as the axes")
    assert faults(ax.figure) == []
    assert faults(pickle.loads(pickle.dumps(ax.figure))) == []
    for loc in ("lower left", 3):
        ax = fitter.plot(ax=plt.figure().gca(), result="p = 0.01", result_loc=loc)
        assert ax.texts[0].get_position() == (0.02, 0.02)
        assert faults(ax.figure) == []
    with pytest.raises(ValueError, match="result_loc must be one of"):
        fitter.plot(result="p", result_loc="top")


@pytest.mark.parametrize("change", ["twin", "hidden label", "label on top"])
def test_the_table_stays_under_the_axes(fitter, change):
    ax = plt.subplots(layout="constrained")[1]
    if change == "twin":
        ax = ax.twinx()
    elif change == "hidden label":
        ax.xaxis.label.set_visible(False)
    else:
        ax.xaxis.set_label_position("top")
    fitter.plot(ax=ax, at_risk_counts=True, result="p = 0.01")
    assert faults(ax.figure) == []
    assert ax.artists[0].get_window_extent().y1 < ax.bbox.y0


def test_the_table_can_be_restyled(fitter):
    ax = fitter.plot(ax=plt.subplots(layout="constrained")[1], at_risk_counts=True, legend=False)
    for text in ax.figure.findobj(Text):
        text.set(color="red", fontsize=12)
    ax.set_xticks(range(0, 41, 5))
    assert faults(ax.figure) == []
    assert {(x.get_color(), x.get_fontsize()) for x in ax.artists[0].get_children()} == {
        ("red", 12)
    }


def test_rows_of_events_count_the_cause_of_interest():
    data = competing(30, [1, 2])
    fitter = data.fit(lo.IncidenceOrderFitter([0, 1]), event_of_interest=1)
    ax = fitter.plot(rows_to_show=["Events", "Censored", "At risk"], xticks=[0.5])
    expected = []
    for group in (0, 1):
        causes = data.E[(data.groups == group) & (data.T <= 0.5)]
        expected += [
            sum(causes == 1),
            "Events",
            sum(causes == 0),
            "Censored",
            30 - len(causes),
            "At risk",
        ]
    assert [text.get_text() for text in ax.artists[0].get_children()][1:-2] == list(
        map(str, expected)
    )
    with pytest.raises(ValueError, match="rows_to_show must be one of"):
        fitter.plot(rows_to_show=["Deaths"])


@pytest.mark.parametrize("logx", [False, True])
def test_bars_stand_at_a_few_common_times_in_view(logx):
    fitter = exponential(30, [1, 3, 1000]).fit(lo.StochasticOrderFitter(range(3)))
    ax = fitter.plot(ci_style="bars", logx=logx)
    times = [{x[0, 0] for x in bars.lines[2][0].get_segments()} for bars in ax.containers]
    assert times[0] == times[1] >= times[2]
    assert 2 <= len(times[0]) <= 4
    assert ax.get_xlim()[0] < min(times[0])


def nested_grid():
    figure = plt.figure(figsize=(11, 7))
    outer = figure.add_gridspec(1, 2, width_ratios=[1, 2], left=0.08, wspace=0.25)
    inner = outer[1].subgridspec(2, 2, width_ratios=[3, 2], wspace=0.35, hspace=0.35)
    return figure, [figure.add_subplot(place) for place in (*inner, outer[0])]


def adjusted_grid():
    figure, axes = plt.subplots(2, 2, figsize=(9, 7))
    figure.subplots_adjust(left=0.2, top=0.8, hspace=0.5, wspace=0.4)
    return figure, list(axes.ravel())


@pytest.mark.parametrize("grid", [nested_grid, adjusted_grid])
@pytest.mark.parametrize("kind", ["table", "legend", "pairs"])
def test_only_the_given_axes_is_touched(fitter, grid, kind):
    figure, (ax, *others) = grid()
    home, before = ax.bbox.frozen(), [other.get_position().bounds for other in others]
    spacing = dict(vars(figure.subplotpars))
    if kind == "pairs":
        DATA.test(lo.pairwise_order_test, order=ARMS, **QUICK).plot(ax)
    else:
        fitter.plot(ax=ax, at_risk_counts=kind == "table", label=[f"{x} {WORDS}" for x in "abc"])
    assert faults(figure) == []
    assert [other.get_position().bounds for other in others] == before
    assert vars(figure.subplotpars) == spacing
    assert all(home.padded(0.1).contains(*corner) for corner in ax.bbox.get_points())
    assert not any(ax.get_tightbbox().overlaps(other.bbox) for other in others)


def test_curves_drawn_one_by_one_make_room_only_once(fitter):
    together, apart = (plt.figure().gca() for _ in range(2))
    fitter.plot(ax=together, at_risk_counts=True, label=list("abc"))
    for curve, label in zip(fitter, "abc", strict=True):
        curve.plot(ax=apart, at_risk_counts=True, label=label)
    np.testing.assert_allclose(
        apart.get_position().bounds, together.get_position().bounds, atol=0.01
    )


def test_our_own_figure_has_constrained_layout_and_a_result_takes_a_new_one(fitter):
    curves = fitter.plot()
    pairs = DATA.test(lo.pairwise_order_test, order=ARMS, **QUICK)
    forest = pairs.plot()
    assert forest.figure is not curves.figure
    assert curves.figure.get_constrained_layout()
    empty = plt.subplots()[1]
    assert pairs.plot() is empty


@pytest.mark.parametrize("side", ["left", "center", "right"])
def test_a_result_keeps_the_title_on_any_side(fitter, side):
    with mpl.rc_context({"axes.titlelocation": side}):
        ax = fitter.plot(title="Overall survival", result="p = 0.01")
        assert ax.get_title(side) == "Overall survival"
        assert faults(ax.figure) == []


def test_settings_that_change_how_text_is_written():
    data = exponential(10, [1, 1])
    data = data._replace(groups=np.array(["$5", "$9"])[data.groups])
    with mpl.rc_context({"text.parse_math": False}):
        ax = data.fit(lo.StochasticOrderFitter(["$5", "$9"])).plot(at_risk_counts=True, result="$1")
        assert not any("\\" in text.get_text() for text in drawn_texts(ax.figure))
    result = data.test(lo.logrank_order_test, order=["$5", "$9"], **QUICK)
    plain = result.to_latex()
    with pd.option_context("styler.latex.environment", "table", "styler.latex.hrules", True):
        assert result.to_latex() == plain
    assert plain.index("under the order") < plain.index(r"\end{tabular}")
