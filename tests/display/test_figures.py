"""What the figures show."""

import numpy as np
import pytest
from matplotlib import pyplot as plt
from matplotlib.collections import PolyCollection
from matplotlib.colors import to_hex

import lifelines_order as lo

from ..cases import HYPOGLYCEMIA, NODES, exponential, insulin, oropharynx


def bands(ax):
    return [shape for shape in ax.collections if isinstance(shape, PolyCollection)]


def legend(ax):
    return [text.get_text().replace(r"\$", "$") for text in ax.get_legend().get_texts()]


def test_curves_stop_at_follow_up_with_their_own_colours():
    fitter = oropharynx().fit(lo.StochasticOrderFitter(NODES))
    ax = fitter.plot_survival_function(ci_style="bands")
    assert len({line.get_color() for line in ax.lines}) == len(bands(ax)) == 4
    for line, curve in zip(ax.lines, fitter, strict=True):
        assert line.get_xdata()[-1] == curve.follow_up_
        np.testing.assert_array_equal(line.get_ydata(), curve.predict(line.get_xdata()))


@pytest.mark.parametrize(
    "fitter", [lo.StochasticOrderFitter(NODES), lo.HazardOrderFitter(NODES)], ids=repr
)
def test_pooled_curves_take_turns_at_equal_widths(fitter):
    # Groups 0 to 2 are mostly pooled, and group 3 is apart.
    ax = oropharynx().fit(fitter).plot(ci_show=False)
    (dashes,) = ax.collections
    assert len({*(line.get_linewidth() for line in ax.lines), *dashes.get_linewidths()}) == 1
    at_one_year = [
        (to_hex(colour), offset)
        for path, colour, (offset, _) in zip(
            dashes.get_segments(), dashes.get_colors(), dashes.get_linestyles(), strict=True
        )
        if path[0, 0] <= 400 < path[-1, 0]
    ]
    assert [colour for colour, _ in at_one_year] == [line.get_color() for line in ax.lines[:2]]
    assert len({offset for _, offset in at_one_year}) == 2


def test_options():
    data = oropharynx()
    fitter = data.fit(lo.StochasticOrderFitter(NODES))
    ax = fitter.plot_cumulative_density(
        show_unrestricted=True,
        show_censors=True,
        at_risk_counts=True,
        ci_show=False,
        loc=slice(0, 1000),
        color=["r", "g", "b", "k"],
        lw=1,
        title="Title",
        xticks=[0, 500],
    )
    curve, faint, marks = ax.lines[6:9]
    assert (curve.get_color(), curve.get_xdata()[-1], ax.get_title()) == ("b", 1000, "Title")
    assert faint.get_ydata()[-1] == 1 - fitter.unrestricted_survival_function_[2].asof(1000)
    assert marks.get_xdata().tolist() == [751, 822, 825, 918, 928, 932]
    counts = [str((data.T[data.groups == g] > t).sum()) for g in NODES for t in (0, 500)]
    assert [text.get_text() for text in ax.artists[0].get_children()][1:9] == counts
    assert legend(ax) == ["0", "1", "2", "3", "Kaplan-Meier"]


@pytest.mark.parametrize(
    "labels",
    [
        ["<b>", "&", "%", "_", "$10%-$20%", "_lead", "index", "é", "{x}"],
        [True, False],
        [(1, "a"), (1, "b")],
        [1, "x"],
    ],
)
def test_labels_come_out_as_written(labels, capsys):
    data = exponential(6, np.ones(len(labels)))
    fitter = data._replace(groups=[labels[g] for g in data.groups]).fit(
        lo.StochasticOrderFitter(labels)
    )
    assert fitter.survival_function_.columns.tolist() == labels
    written = [str(label).replace("'", "") for label in labels]
    assert legend(fitter.plot()) == written
    ax = fitter.plot_survival_function(at_risk_counts=True, ax=plt.figure().gca())
    names = ax.artists[0].get_children()[-len(labels) :]
    assert [name.get_text().replace(r"\$", "$") for name in names] == written
    assert [curve._label.strip() for curve in fitter] == list(map(str, labels))  # for lifelines
    ax.figure.canvas.draw()  # fails if a label is read as mathematics
    for style in ("ascii", "html", "latex"):
        fitter.print_summary(style=style)
    printed = capsys.readouterr().out
    assert all(label in printed for label in written)
    assert "<th><b>" not in printed


def test_local_statistic_with_its_critical_value_and_peak():
    result = oropharynx().test(lo.stochastic_order_test, order=NODES, n_resamples=499)
    local, critical, peak = result.plot().lines
    np.testing.assert_array_equal(local.get_ydata(), result.local["statistic"])
    assert critical.get_ydata()[0] == result.critical_value(0.05)
    assert peak.get_xydata().tolist() == [[274, result.test_statistic]]


@pytest.mark.parametrize(
    ("test", "options", "area"),
    [
        (lo.hazard_order_test, {}, 1),
        (lo.hazard_order_test, {"method": "chi-bar"}, 15 / 16),
        (lo.logrank_trend_test, {}, 1),
    ],
)
def test_null_distribution_with_the_observed_value(test, options, area):
    result = insulin().test(test, order=HYPOGLYCEMIA, **options)
    ax = result.plot()
    heights, edges, _ = ax.patches[0].get_data()
    assert heights @ np.diff(edges) == pytest.approx(area, abs=0.002)
    assert ax.lines[-1].get_xdata()[0] == result.test_statistic


def test_ranges():
    result = exponential(60, [1, 2]).test(lo.iqr_order_test, order=[0, 1])
    widths = [bar.get_width() for bar in result.plot().patches]
    np.testing.assert_allclose(
        widths, result.estimates.xs("range", axis=1, level=1).T.to_numpy().ravel()
    )


def test_ratios_and_mean_functions():
    data = exponential(30, [1, 3], censoring=1e-9)
    fitter = data.fit(lo.LikelihoodRatioOrderFitter([0, 1]))
    ax, ratio = fitter.plot_density_ratio(), fitter.density_ratio_
    assert ax.lines[-1].get_xdata().tolist() == ratio.index[np.isinf(ratio)].tolist()
    processes = lo.IntensityRatioFitter([0, 1]).fit(data.T, groups=data.groups)
    ax = processes.plot_mean_function(plt.figure().gca())
    assert [line.get_ydata()[-1] for line in ax.lines] == pytest.approx([30, 30])


@pytest.mark.parametrize(
    ("n_coordinates", "levels", "n_axes"), [(1, 4, 1), (2, 4, 4), (2, 99, 4), (4, 4, 4)]
)
def test_joint_panels(n_coordinates, levels, n_axes):
    X = np.random.default_rng(0).integers(levels, size=(40, n_coordinates))
    axes = lo.JointOrderFitter([0, 1]).fit(X, groups=np.arange(40) % 2).plot()
    assert axes.size == len(plt.gcf().axes) == n_axes
    if n_coordinates == 2:
        assert [ax.get_title() for ax in axes[0]] == ["0, restricted", "0, unrestricted"]
