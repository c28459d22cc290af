"""The notebook that is too slow for the quick tests."""

from tests.test_docs import LONG_NOTEBOOK, assert_runs_and_is_stored_with_output


def test_the_planning_notebook_runs_and_is_stored_with_output():
    assert_runs_and_is_stored_with_output(LONG_NOTEBOOK)
