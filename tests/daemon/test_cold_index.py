"""A daemon whose catalog is larger than its memory limit."""

import signal
import time
from pathlib import Path

import psutil
import pytest

from monitor.base.processes import core_count
from monitor.store.catalog.index_folder import IndexFolder
from tests.support.cold import ALL_COLD, BLUE, GREEN
from tests.support.commands import Daemon, epoch_s, wait_until, write_config
from tests.support.radio import Live, once
from tests.support.sound import NORTH, cut, encode, join, song, speech

pytestmark = pytest.mark.usefixtures("cold_data")


def ended(daemon, track):
    return [it for it in daemon.plays("ended") if it["track"] == track]


def assert_aired(play, station, start_s, end_s):
    edges_s = [epoch_s(play[edge]) - station.began_s for edge in ("start", "end")]
    assert edges_s == pytest.approx([start_s, end_s], abs=1.5)


def held_back(server, *parts):
    """A station that goes on air only when it stops refusing."""
    station = Live(encode(join(*parts), "mp3"))
    station.is_refusing = True
    return station, {"fm": server.add("/fm", station)}


def when_ready(daemon):
    wait_until(lambda: daemon.request("/readyz")[0] == 200)


def searchers_of(daemon):
    children = psutil.Process(daemon.process.pid).children()
    return [it for it in children if "monitor.daemon.index.process" in it.cmdline()]


def test_a_cold_songs_first_airing_has_its_true_start_and_makes_it_hot_for_good(server):
    station, urls = held_back(server, speech(1, 5), cut(GREEN, 0, 18), speech(2, 100))
    config = write_config(urls, "workers = 1\n[index]\nmemory_mb = 0.06")  # room for one song
    hot = IndexFolder(Path("data"), is_hot=True)
    with Daemon("--config", config) as daemon:
        when_ready(daemon)
        assert daemon.metric("cold_tracks") == 4
        station.is_refusing = False
        (play,) = wait_until(lambda: ended(daemon, "green"))
        assert_aired(play, station, 5, 23)
        wait_until(lambda: daemon.metric("cold_tracks") == 3)
        assert daemon.metric("cold_read_bytes_total") > daemon.metric("cold_reads_total") > 0
        assert daemon.metric("index_memory_bytes") <= 60_000
    with Daemon("--config", config) as daemon:
        when_ready(daemon)
        assert hot.open().find("green") is not None
        write_config(urls, "workers = 1")
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: daemon.metric("cold_tracks") == 0)
        assert not hot.path.exists()


def test_a_recording_that_comes_at_full_speed_waits_for_its_answers(server):
    aired = join(cut(GREEN, 0, 15), speech(3, 150), cut(BLUE, 0, 15), speech(1, 8))
    urls = {"fm": server.add("/fm", once(encode(aired, "mp3")))}
    with Daemon("--config", write_config(urls, ALL_COLD)) as daemon:
        plays = wait_until(lambda: len(found := daemon.plays("ended")) == 2 and found)
        assert {it["track"]: it["source"] for it in plays} == {"green": "live", "blue": "live"}
        assert "always kept in memory" in daemon.err
        assert daemon.metric("index_over_memory_limit") == 1


@pytest.mark.long
def test_a_song_that_aired_while_the_budget_was_spent_is_found_in_the_archive(server):
    station, urls = held_back(server, song(8, 9), cut(BLUE, 20, 36), speech(2, 150))
    with Daemon("--config", write_config(urls, f"{ALL_COLD}\nreads_per_s = 0.001")) as daemon:
        when_ready(daemon)
        station.is_refusing = False
        wait_until(lambda: daemon.metric("cold_budget_spent") and station.position_s > 38)
        wait_until(lambda: daemon.metric("cold_unsearched_seconds") > 15)
        assert daemon.plays() == []
        assert daemon.metric("cold_searches_skipped_total") > 0
        write_config(urls, ALL_COLD)
        daemon.process.send_signal(signal.SIGHUP)
        (play,) = wait_until(lambda: ended(daemon, "blue"), 150)
        assert play["source"] == "backfill"
        assert_aired(play, station, 9, 25)
        wait_until(lambda: daemon.metric("cold_unsearched_seconds") == 0)


@pytest.mark.long
def test_a_search_that_hangs_or_dies_delays_nothing_else(server):
    station, urls = held_back(server, speech(1, 4), NORTH, speech(2, 9), GREEN)
    with Daemon("--config", write_config(urls, ALL_COLD)) as daemon:
        when_ready(daemon)
        (searcher,) = searchers_of(daemon)
        searcher.suspend()  # as when it waits for a disk
        station.is_refusing = False
        (ad,) = wait_until(lambda: ended(daemon, "north"))
        assert_aired(ad, station, 4, 19)
        assert daemon.request("/readyz")[0] == 200
        wait_until(lambda: daemon.metric("cold_searches_skipped_total"))
        time.sleep(max(32 - station.position_s, 0))
        searcher.kill()
        (play,) = wait_until(lambda: [it for it in daemon.plays() if it["track"] == "green"])
        assert epoch_s(play["start"]) - station.began_s == pytest.approx(28, abs=1.5)
        assert daemon.metric("cold_search_failures_total") >= 1


@pytest.mark.skipif(core_count() < 2, reason="there is one process for each core at most")
def test_a_larger_budget_gets_another_process_which_searches_while_the_first_hangs(server):
    station, urls = held_back(server, speech(1, 2), GREEN)
    with Daemon("--config", write_config(urls, ALL_COLD)) as daemon:
        when_ready(daemon)
        (first,) = searchers_of(daemon)
        first.suspend()
        write_config(urls, f"{ALL_COLD}\nreads_per_s = 20000")
        daemon.process.send_signal(signal.SIGHUP)
        wait_until(lambda: len(searchers_of(daemon)) == 2)
        station.is_refusing = False
        (play,) = wait_until(daemon.plays)
        assert (play["track"], play["source"]) == ("green", "live")
        assert first.status() == psutil.STATUS_STOPPED
