"""Printing and combining results; several cases are faults of lifelines' own result."""

import subprocess
import sys

import nbformat
import numpy as np
import pytest
from lifelines.statistics import StatisticalResult, multivariate_logrank_test, pairwise_logrank_test
from nbclient import NotebookClient

import lifelines_order as lo

from ..cases import NODES, exponential, oropharynx

SCRIPT = """
from lifelines_order import logrank_trend_test
result = logrank_trend_test([2, 5, 1, 3], list("aabb"), order=["a", "b"])
result.print_summary()
"""


@pytest.mark.parametrize("first", ["import IPython", "import sys; sys.modules['IPython'] = None"])
def test_prints_text_in_a_script_with_or_without_ipython(first):
    done = subprocess.run([sys.executable, "-c", first + SCRIPT], capture_output=True, text=True)
    assert "order = a >= b" in done.stdout, done.stderr
    assert "HTML" not in done.stdout


def test_prints_html_in_a_notebook():
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(SCRIPT + "result")])
    outputs = NotebookClient(notebook).execute().cells[0].outputs
    assert [output.output_type for output in outputs] == ["display_data", "execute_result"]
    assert all("a &gt;= b" in output.data["text/html"] for output in outputs)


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
    assert " >= ".join(labels) in result.to_ascii()
    assert "&lt;b&gt; &amp; " + "long " * 20 in result.to_html()
    latex = result.to_latex()
    assert all(
        part in latex for part in (r"\textless{}b\textgreater{} \&", r"\$10\%-\$20\%", r"\_é")
    )
    assert str(result.peak_time) not in result.to_ascii()


@pytest.mark.parametrize("labels", [[("I", "low"), ("II", "low")], [0.12345678, 2.0]])
def test_the_violating_pair_is_printed_as_the_order_is(labels):
    groups = [labels[0]] * 3 + [labels[1]] * 3
    result = lo.order_violation_test([1, 2, 6, 3, 4, 5], groups, order=labels, n_resamples=9)
    assert f"violating_pair = ({labels[0]}, {labels[1]})" in result.to_ascii()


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
