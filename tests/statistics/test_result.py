"""Printing and combining results; several cases are faults of lifelines' own result."""

import re
import subprocess
import sys

import nbformat
import numpy as np
import pytest
from lifelines.statistics import StatisticalResult, multivariate_logrank_test, pairwise_logrank_test
from nbclient import NotebookClient

import lifelines_order as lo

from ..cases import NODES, Data, exponential, oropharynx

SCRIPT = """
from lifelines_order import logrank_trend_test
result = logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"])
result.print_summary()
"""


@pytest.mark.parametrize("first", ["import IPython", "import sys; sys.modules['IPython'] = None"])
def test_prints_text_in_a_script_with_or_without_ipython(first):
    done = subprocess.run([sys.executable, "-c", first + SCRIPT], capture_output=True, text=True)
    assert "a, b (lowest hazard first)" in done.stdout, done.stderr
    assert "HTML" not in done.stdout


def test_prints_html_in_a_notebook():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT + "result")])
    outputs = NotebookClient(notebook).execute().cells[0].outputs
    assert [output.output_type for output in outputs] == ["display_data", "execute_result"]
    assert all("a, b (lowest hazard first)" in output.data["text/html"] for output in outputs)


@pytest.mark.parametrize(
    ("p", "text"),
    [(0.001, "0.0010"), (0.0549, "0.055"), (0.5, "0.50"), (3e-9, "3.0e-09"), (0, "1e-300")],
)
def test_no_p_value_prints_as_zero(p, text):
    result = lo.OrderTestResult(p, 1.23456, test_name="some_test")
    assert all(text in form for form in (result.to_ascii(), result.to_html(), result.to_latex()))


def test_labels_are_escaped_whole_and_numbers_rounded():
    labels = ["<b> & " + "long " * 20, "$10%-$20%", "_é"]
    data = exponential(10, [1, 1, 1])
    data = data._replace(groups=np.array(labels)[data.groups])
    result = data.test(lo.stochastic_order_test, order=labels, n_resamples=99)
    assert " ".join(", ".join(labels).split()) in " ".join(result.to_ascii().split())
    assert "&lt;b&gt; &amp; " + "long " * 20 in result.to_html()
    latex = result.to_latex()
    assert all(
        part in latex for part in (r"\textless{}b\textgreater{} \&", r"\$10\%-\$20\%", r"\_é")
    )
    assert str(result.peak_time) not in result.to_ascii()


@pytest.mark.parametrize(
    ("labels", "written"),
    [([("I", "low"), ("II", "low")], ["(I, low)", "(II, low)"]), ([0.12345678, 2.0], None)],
)
def test_the_violating_pair_is_printed_as_the_order_is(labels, written):
    groups = [labels[0]] * 3 + [labels[1]] * 3
    result = lo.order_violation_test([1, 2, 6, 3, 4, 5], groups, order=labels, n_resamples=9)
    assert "where {} fares worse than {}".format(*written or labels) in result.to_ascii()


def test_a_report_and_its_sentence_say_what_was_asked_and_of_which_data():
    days = np.array([28] * 4 + [24, 28, 28, 22, 20, 18, 28, 17, 14, 13, 12, 11, 10, 9, 8, 7])
    doses = [0, 10, 30, 100]
    result = lo.stochastic_order_test(days, np.repeat(doses, 5), days < 28, order=doses)
    statistic = f"{result.test_statistic:.2f}"
    assert [line.strip() for line in str(result).splitlines()[1:6]] == [
        "test = Empirical-likelihood supremum test for stochastic ordering",
        "null hypothesis = equal survival",
        "alternative = ordered survival: 0, 10, 30, 100 (longest-lived first)",
        "data = 20 subjects, 13 events between times 7 and 24",
        "p-value = one-sided, from 9,999 permutations",
    ]
    assert str(result).splitlines()[9].split() == [statistic, "<0.001", ">9.97"]
    assert result.to_sentence() == (
        "Empirical-likelihood supremum test for stochastic ordering, of equal against ordered "
        "survival (0, 10, 30, 100, longest-lived first; 20 subjects, 13 events): statistic "
        f"{statistic}, one-sided p < 0.001 from 9,999 permutations."
    )
    assert "\\_" not in result.to_latex()


def test_only_changed_settings_appear_and_other_orders_have_subscripts():
    options = {"order": lo.Order.tree(0, [1, 2, 3]), "n_resamples": 99}
    plain = oropharynx().test(lo.stochastic_order_test, **options)
    changed = oropharynx().test(lo.stochastic_order_test, statistic="integral", **options)
    assert (plain.statistic, "statistic = " in str(plain)) == ("sup", False)
    assert "statistic = integral" in str(changed)
    assert "S[0] >= {S[1], S[2], S[3]}" in str(plain)
    assert "S<sub>0</sub> &ge; {S<sub>1</sub>," in plain.to_html()
    assert r"S\textsubscript{0} $\geq$ \{S\textsubscript{1}," in plain.to_latex()
    assert "h[0] <= {h[1]," in repr(lo.HazardOrderFitter(options["order"]))


def test_a_table_has_a_sentence_for_each_row_and_its_notes():
    pairs = oropharynx().test(lo.pairwise_order_test, order=NODES, at=365)
    lines = pairs.to_sentence().splitlines()
    assert [" vs " in line for line in lines[:6]] == [True] * 6
    assert "for 3 vs 2 (128 subjects, 94 events): " in lines[5]
    assert "hazard ratio of 3 to 2, 2.00 (95% CI " in lines[5]
    table = exponential(60, [3, 1]).test(lo.compare_orders, order=[0, 1], n_resamples=99)
    lines = table.to_sentence().splitlines()
    assert sum(": statistic " in line for line in lines) == 7
    assert sum("against the order" in line for line in lines) == 1


@pytest.mark.parametrize("test", [lo.logrank_order_test, lo.pairwise_order_test])
def test_printed_p_values_rank_as_the_true_ones_do(test):
    rows = []
    for hazard in np.linspace(2.5, 4.5, 15):
        result = exponential(15, [1, hazard, hazard]).test(test, order=range(3))
        caption = re.search(r"one-sided p [<=] (\S+)", result.to_sentence())[1]
        rows.append((np.ravel(result.p_value)[0], float(caption)))
    true, printed = np.array(sorted(rows)).T
    assert ((true > 1e-4) & (true < 0.001)).any()
    assert (np.diff(printed) >= 0).all()


@pytest.mark.parametrize("test", [lo.logrank_order_test, lo.pairwise_order_test])
def test_the_monte_carlo_error_is_mentioned_only_where_it_matters(test):
    rows = Data([1, 1, 2, 2], [0, 1, 0, 1], [1, 1, 0, 0], None, [0, 4, 40, 36])  # p is 0.058
    mentions = []
    for count in (199, 499, 999, 99_999):
        result = rows.test(test, order=[0, 1], n_resamples=count)
        p = np.ravel(result.p_value)[0]
        mentions.append("Monte Carlo" in result.to_sentence())
        assert mentions[-1] == (abs(p - 0.05) < 2 * np.sqrt(p * (1 - p) / count))
    assert set(mentions) == {True, False}


def test_a_sum_is_one_table_in_the_sequence_given():
    data, options = oropharynx(), {"order": NODES, "n_resamples": 99}
    first, second = (
        data.test(t, **options) for t in (lo.stochastic_order_test, lo.hazard_order_test)
    )
    logrank = multivariate_logrank_test(*data[:3])
    total = logrank + (first + second) + first
    assert isinstance(total, StatisticalResult)
    assert total.summary.index.tolist() == [
        "multivariate_logrank_test",
        "stochastic_order_test",
        "hazard_order_test",
        "stochastic_order_test (2)",
    ]
    assert total.summary["p"].tolist() == [r.p_value for r in (logrank, first, second, first)]
    rows = str(total).splitlines()
    assert max(map(len, rows)) <= 100
    for name, alternative in [("stochastic", "ordered survival"), ("hazard", "ordered hazards")]:
        assert any(row.startswith(name) and row.endswith(alternative) for row in rows)
    assert total.results["hazard_order_test"] is second
    with pytest.raises(ValueError, match="several tests"):
        total.plot()


def test_lifelines_rows_print_plainly_and_may_be_nan():
    data = oropharynx()
    ours = data.test(lo.logrank_trend_test, order=NODES)
    total = ours + pairwise_logrank_test(*data[:3]) + StatisticalResult(np.nan, np.nan, None, "odd")
    assert total.summary.index.tolist()[1:3] == ["0 vs 1", "0 vs 2"]
    for text in (total.to_ascii(), total.to_html(), total.to_latex()):
        assert "nan" in text
        assert "int64" not in text


def test_the_comparison_fits_a_page():
    table = oropharynx().test(lo.compare_orders, order=NODES, n_resamples=99)
    assert max(map(len, str(table).splitlines())) <= 100


def test_too_few_resamples_have_no_critical_value():
    result = oropharynx().test(lo.hazard_order_test, order=NODES, n_resamples=9)
    assert (result.p_value, result.critical_value(0.05)) == (0.1, np.inf)
