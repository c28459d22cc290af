"""Threads, interrupts and progress bars."""

import _thread
import io
import subprocess
import sys
import threading

import joblib
import nbformat
import pytest
from nbclient import NotebookClient

from lifelines_order._core.runtime import progress, threads

LATE_THREAD = """
import multiprocessing, threading
import lifelines_order as lo

def work():
    threading.main_thread().join()
    options = {"order": [0, 1], "method": "asymptotic", "n_jobs": 2, "show_progress": True}
    result = lo.hazard_order_test([2, 5, 1, 3], [0, 0, 1, 1], **options)
    print(result.n_resamples, multiprocessing.get_start_method(allow_none=True))

threading.Thread(target=work).start()
"""


def test_a_thread_may_outlive_the_script_and_a_bar_fixes_no_start_method():
    done = subprocess.run([sys.executable, "-c", LATE_THREAD], capture_output=True, text=True)
    assert done.stdout.split() == ["9999", "None"], done.stderr


def test_work_runs_serially_when_no_thread_can_start(monkeypatch):
    def refuse(self):
        raise RuntimeError("can't create new thread at interpreter shutdown")

    monkeypatch.setattr(threading.Thread, "start", refuse)
    assert list(threads.map_chunks(abs, [-1, -2, -3], 2)) == [1, 2, 3]
    assert threads.interruptibly(lambda: 4, is_long=True) == 4


@pytest.mark.usefixtures("_no_garbage_collection")
def test_an_interrupt_does_not_wait_for_a_long_call():
    release, ended = threading.Event(), []

    def call():
        _thread.interrupt_main()
        ended.append(release.wait(30))

    with pytest.raises(KeyboardInterrupt):
        threads.interruptibly(call, is_long=True)
    assert not ended
    release.set()


def test_an_error_in_a_chunk_reaches_the_caller():
    with pytest.raises(ZeroDivisionError):
        list(threads.map_chunks(lambda x: 1 / x, [1, 0, 2], 2))


@pytest.mark.parametrize("backend", ["loky", "threading"])
def test_a_joblib_worker_uses_one_thread(backend):
    assert threads.usable_cores() == joblib.cpu_count()
    jobs = [joblib.delayed(threads.usable_cores)()] * 2
    assert joblib.Parallel(2, backend)(jobs) == [1, 1]


@pytest.mark.parametrize(
    ("show", "is_terminal", "delay", "is_shown"),
    [
        (None, True, 0, True),
        (None, True, 60, False),
        (None, False, 0, False),
        (False, True, 0, False),
        (True, False, 60, True),
    ],
)
def test_when_a_bar_appears(show, is_terminal, delay, is_shown, monkeypatch):
    stream = io.StringIO()
    stream.isatty = lambda: is_terminal
    monkeypatch.setattr(sys, "stderr", stream)
    monkeypatch.setattr(progress, "DELAY", delay)
    with progress.progress_bar(10, "resamples", show) as bar:
        bar.update(4)
        bar.update(6)
    assert ("10/10" in stream.getvalue()) == is_shown


def test_a_notebook_gets_a_bar():
    code = (
        "import lifelines_order as lo\n"
        "lo._core.runtime.progress.DELAY = 0\n"
        "_ = lo.hazard_order_test([2, 5, 1, 3], list('aabb'), order=['a', 'b'])"
    )
    notebook = nbformat.v4.new_notebook(cells=[nbformat.v4.new_code_cell(code)])
    outputs = NotebookClient(notebook).execute().cells[0].outputs
    assert "6/6" in "".join(output.text for output in outputs)
