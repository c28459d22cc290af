"""The choice between one thread and all, on a clock that the test moves."""

from types import SimpleNamespace

import pytest

from lifelines_order._core.runtime import threads


@pytest.mark.parametrize(("seconds", "chosen"), [({1: 2, 4: 3}, 1), ({1: 3, 4: 2}, 4)])
def test_most_of_the_work_goes_the_quicker_way(seconds, chosen, monkeypatch):
    spent = []
    monkeypatch.setattr(threads, "usable_cores", lambda: 4)
    monkeypatch.setattr(threads, "time", SimpleNamespace(perf_counter=lambda: sum(spent)))

    def run(part, n_threads):
        spent.append(len(part) * seconds[n_threads])
        return [(item, n_threads) for item in part]

    items, used = zip(*threads.on_threads_if_quicker(run, range(7, 1007)), strict=True)
    assert items == tuple(range(7, 1007))
    assert used.count(chosen) > 940
