import threading

import pytest

from napari_colorspaces.core.progress import COMPILING, report
from napari_colorspaces.widgets.base.runner import Runner


@pytest.fixture
def runner(qtbot):
    runner = Runner()
    qtbot.addWidget(runner.native)
    yield runner
    runner.cancel()


def endless(ended):
    try:
        while not threading.Event().wait(0.002):
            report(COMPILING)
    finally:
        ended.set()


def test_work_is_off_the_gui_thread_and_its_value_comes_back_to_it(runner, qtbot):
    seen = []
    runner.run(threading.current_thread, lambda one: seen.extend([one, threading.current_thread()]))
    qtbot.waitUntil(lambda: bool(seen))
    assert [thread is threading.main_thread() for thread in seen] == [False, True]


@pytest.mark.parametrize(("interrupt", "delivered"), [(True, [4]), (False, [0, 4])])
def test_stale_requests_are_dropped(runner, qtbot, interrupt, delivered):
    started, done = [], []
    for number in range(5):
        runner.run(lambda n=number: started.append(n) or n, done.append, interrupt=interrupt)
    qtbot.waitUntil(lambda: not runner.busy)
    assert (started, done) == ([0, 4], delivered)


def test_slow_work_says_why_and_can_be_cancelled(runner, qtbot):
    ended, done = threading.Event(), []
    runner.run(lambda: endless(ended), done.append)
    qtbot.waitUntil(lambda: COMPILING in runner.stage.text())
    runner.cancel_button.click()
    qtbot.waitUntil(ended.is_set)
    qtbot.wait(20)
    assert (done, runner.busy, runner.message.text()) == ([], False, "Cancelled.")


def test_work_stops_when_its_runner_is_deleted(qtbot):
    runner, ended = Runner(), threading.Event()
    runner.run(lambda: endless(ended), print)
    runner.native.deleteLater()
    qtbot.waitUntil(ended.is_set)


@pytest.mark.parametrize("kind", [ValueError, RuntimeError])
def test_an_error_is_plain_text_with_the_layers_name(runner, qtbot, kind):
    def fail():
        raise kind("too dark.")

    runner.run(fail, print, about="<b>rock</b>")
    qtbot.waitUntil(lambda: not runner.busy)
    assert runner.message.text().startswith("<b>rock</b>: ")
    assert runner.message.text().endswith("too dark.")
    assert runner.message.textFormat().name == "PlainText"
