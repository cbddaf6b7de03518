"""The backlog's size limit, and its spool file."""

from pathlib import Path

from monitor.daemon.backlog import FILE_NAME, Backlog
from monitor.daemon.messages import PlayUpdate
from monitor.daemon.settings import BacklogSettings
from monitor.store.plays.unsearched import UnsearchedPeriod
from tests.support.records import play


def test_the_backlog_is_bounded_and_counts_what_it_loses(monkeypatch):
    monkeypatch.setattr("monitor.daemon.backlog.BACKLOG", BacklogSettings(max_entries=3))
    backlog, plays = Backlog(), [PlayUpdate(play("2026-11-05"), "", False) for _ in range(5)]
    backlog.add(plays + plays[:3], [])
    assert (len(backlog.plays), backlog.lost_plays) == (3, 2)


def test_an_unreadable_spool_file_is_set_aside():
    Path(FILE_NAME).write_text("{")
    Backlog().load(Path(FILE_NAME))
    assert (Path(FILE_NAME).exists(), Path("unwritten.unreadable").read_text()) == (False, "{")


def test_a_spool_file_that_cannot_be_set_aside_is_logged_and_raises_nothing(caplog):
    Path(FILE_NAME).write_text("{")
    Path("unwritten.unreadable").mkdir()
    Backlog().load(Path(FILE_NAME))
    assert "neither read nor set aside" in caplog.text


def test_an_hour_of_skipped_searches_takes_one_entry_for_each_station():
    backlog, stations = Backlog(), ("one", "two")
    for start_ms in range(0, 3_600_000, 12_000):  # of talk, only every second window has a query
        periods = [UnsearchedPeriod(it, start_ms, start_ms + 7_000) for it in stations]
        backlog.add([], [], unsearched=periods)
    written = backlog.oldest(10)
    assert [*written.unsearched.values()] == [UnsearchedPeriod(it, 0, 3_595_000) for it in stations]
    later = UnsearchedPeriod("two", 3_700_000, 3_707_000)
    backlog.add([], [], unsearched=[UnsearchedPeriod("one", 3_600_000, 3_607_000), later])
    backlog.discard(written)
    assert [*backlog.unsearched.values()] == [UnsearchedPeriod("one", 0, 3_607_000), later]
