"""Ctrl-C during work on threads."""

import _thread  # noqa: PLC2701
import signal
import sys
import threading
import time

import pytest

from archibayes.core.workers import Workers, both, importing, spread

TASKS = 100


def on_both_sides(task):
    both(lambda side: [list(spread(task, [side, side])) for _ in range(TASKS)], 2)


def behind_a_long_task(task):
    def work(index):
        for _ in range(1 if index else TASKS):
            task(index)

    list(Workers(cores=2).map(work, range(3 * TASKS)))


@pytest.mark.parametrize("run", [on_both_sides, behind_a_long_task])
def test_a_ctrl_c_that_wakes_no_lock_drops_the_work_not_yet_begun(run):
    """`interrupt_main` acts as Ctrl-C does on Windows: it is seen only when Python runs again."""
    done = []

    def task(index):
        done.append(index)
        time.sleep(0.01)

    once = threading.Timer(0.05, _thread.interrupt_main)
    before = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    once.start()
    with pytest.raises(KeyboardInterrupt):
        run(task)
    signal.signal(signal.SIGINT, before)
    assert len(done) < 1.8 * TASKS


def test_imports_go_on_beside_the_block_and_end_with_it(tmp_path, monkeypatch):
    (tmp_path / "slow_one.py").write_text("import sys, time; sys.begun.set(); x = time.sleep(0.2)")
    (tmp_path / "next_one.py").touch()
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.setattr(sys, "begun", threading.Event(), raising=False)

    def interrupted():
        with importing(["no_such_module", "slow_one", "next_one"]):
            assert sys.begun.wait(30)
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert sys.modules.pop("slow_one").x is None
    assert "next_one" not in sys.modules
