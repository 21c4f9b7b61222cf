import threading

import pytest

from pumpamp.dashboard.latest import Latest
from pumpamp.dashboard.station import Station
from pumpamp.dashboard.tab import Tab
from pumpamp.errors import InputError


@pytest.fixture
def tab():
    return Tab(Station())


def message(tab):
    return tab.banner.text


def fail(error):
    raise error


def test_an_error_is_shown_until_that_message_is_closed(tab):
    tab.guard(fail)(InputError("name is 2"))
    tab.banner.receive("an earlier message")
    assert message(tab) == "name is 2"
    tab.banner.receive("name is 2")
    assert not message(tab)


def test_a_fault_of_the_program_is_named_and_logged(tab, caplog):
    tab.run(lambda: 1 / 0, pytest.fail).join()
    assert "ZeroDivisionError" in message(tab)
    assert "Traceback" not in message(tab)
    assert "Traceback" in caplog.text


def test_work_runs_in_another_thread_and_hands_back_its_result(tab):
    results = []
    tab.run(threading.current_thread, results.append).join()
    assert len(results) == 1
    assert results[0] is not threading.current_thread()


def test_jobs_overtaken_in_their_pause_never_start(tab):
    latest, started = Latest(tab, pause_s=0.5), []
    threads = [latest.start(lambda _, n=n: started.append(n) or []) for n in range(5)]
    for thread in threads:
        thread.join()
    assert started == [4]


def test_a_running_job_is_cancelled_and_its_result_dropped(tab):
    latest, running, seen = Latest(tab), threading.Event(), []

    def slow(cancel):
        running.set()
        seen.append(f"cancelled: {cancel.wait(30)}")
        yield lambda: seen.append("stale")
        seen.append("went on")

    latest.start(slow)
    running.wait(30)
    latest.start(lambda _: [lambda: seen.append("fresh")]).join()
    assert seen == ["cancelled: True", "fresh"]


def test_a_result_that_goes_stale_on_its_way_to_the_tab_is_dropped(tab):
    latest, queued, seen = Latest(tab), [], []
    tab.later = lambda *call: queued.append(call)
    for name in ("stale", "fresh"):
        latest.start(lambda _, name=name: [lambda: seen.append(name)]).join()
    for action, *arguments in queued:
        action(*arguments)
    assert seen == ["fresh"]


def test_a_failed_job_shows_its_error(tab):
    Latest(tab).start(lambda _: fail(InputError("too far"))).join()
    assert message(tab) == "too far"
