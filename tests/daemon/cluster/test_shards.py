"""Three real nodes that share the index on disk."""

import fcntl
import time
from contextlib import ExitStack, contextmanager
from pathlib import Path

import pytest

from monitor.store.catalog.index_folder import IndexFolder
from monitor.store.catalog.selection import SHARD_COUNT
from tests.support.cold import ALL_COLD, SONGS, import_tracks
from tests.support.commands import Daemon, epoch_s, rows, run, wait_until, write_config
from tests.support.radio import Live
from tests.support.sound import cut, encode, join, speech

pytestmark = pytest.mark.long


@contextmanager
def sharing_nodes(server, postgres, long_songs, copies):
    """Yield the nodes by name, and a station that waits for its programme."""
    station = Live(b"")
    station.is_refusing = True
    urls, top = {"fm": server.add("/fm", station)}, f'database = "{postgres.new_database()}"'
    write_config(urls, f'data_dir = "admin"\n{top}', "admin.toml")
    import_tracks(long_songs, "--config", "admin.toml")
    with ExitStack() as stack:
        nodes = {}
        for name in "abc":
            own = f'data_dir = "{name}"\n{top}\nworkers = 1\n[node]\nname = "{name}"'
            config = write_config(urls, f"{own}\n{ALL_COLD}\ncopies = {copies}", f"{name}.toml")
            nodes[name] = stack.enter_context(Daemon("--config", config))
        wait_until(lambda: is_shared(nodes.values(), copies))
        yield nodes, station
        for node in nodes.values():
            node.kill()


def is_shared(nodes, copies):
    held = [node.metric("index_shards_held") for node in nodes]
    is_ready = all(node.request("/readyz")[0] == 200 for node in nodes)
    return is_ready and all(held) and sum(held) == copies * SHARD_COUNT


def holders_of(track):
    return {name for name in "abc" if IndexFolder(Path(name)).open().find(track)}


def song_of_another_node(nodes, copies):
    """Return the listening node's name, and a song that it lacks. A track's shard is random."""
    listener = wait_until(lambda: nodes["a"].get("stations")["items"][0]["node"])
    for number in range(100):
        track = "green" if number == 0 else f"green{number}"
        wait_until(lambda track=track: len(holders_of(track)) == copies)
        if listener not in holders_of(track):
            return listener, track
        run("catalog", "remove", track, "--config", "admin.toml")
        Path(f"green{number + 1}.flac").write_bytes(encode(SONGS["green"], "flac"))
        run("catalog", "add", f"green{number + 1}.flac", "--config", "admin.toml")
    raise AssertionError("every shard is on the listening node")


def go_on_air(station, *parts):
    station.data, station.is_refusing = memoryview(encode(join(*parts), "mp3")), False
    wait_until(lambda: station.began_s)


def assert_logged_once(track, station, start_s, end_s):
    def plays():
        return rows("report", "plays", "--config", "admin.toml")

    wait_until(lambda: any(it["status"] == "ended" for it in plays()), 180, interval_s=1)
    (play,) = plays()
    edges_s = [epoch_s(play[edge]) - station.began_s for edge in ("start", "end")]
    assert (play["track"], edges_s) == (track, pytest.approx([start_s, end_s], abs=1.5))
    return play


@pytest.mark.parametrize("copies", [1, 2])
def test_a_song_is_logged_once_though_its_shards_holder_is_killed(
    server, postgres, long_songs, copies
):
    with sharing_nodes(server, postgres, long_songs, copies) as (nodes, station):
        listener, track = song_of_another_node(nodes, copies)
        wait_until(lambda: all(len(holders_of(it)) == copies for it in (track, "red", "blue")))
        go_on_air(station, speech(1, 6), cut(SONGS["green"], 0, 50), speech(2, 200))
        time.sleep(max(8 - station.position_s, 0))  # in the song, and before it can be found
        nodes.pop(min(holders_of(track))).kill()
        assert_logged_once(track, station, 6, 56)
        wait_until(lambda: nodes[listener].metric("cold_unsearched_seconds") == 0, 150)
        assert len(rows("report", "plays", "--config", "admin.toml")) == 1


def test_airtime_without_a_shard_is_searched_when_it_is_back(server, postgres, long_songs):
    with sharing_nodes(server, postgres, long_songs, 1) as (nodes, station), ExitStack() as stack:
        listener, track = song_of_another_node(nodes, 1)
        (holder,), node = holders_of(track), nodes[listener]
        Path("clip.mp3").write_bytes(encode(cut(SONGS["green"], 10, 22), "mp3"))
        assert rows("identify", "clip.mp3", "--config", f"{listener}.toml")[0]["track"] == track

        for name in nodes.keys() - {holder}:  # as while they are busy with a long merge
            lock = stack.enter_context(Path(name, "index/lock").open())
            fcntl.flock(lock, fcntl.LOCK_EX)
        nodes[holder].kill()
        wait_until(lambda: node.metric("index_shards_unheld"))
        assert b"no node holds" in node.request("/readyz")[1]
        failed = run("identify", "clip.mp3", "--config", f"{listener}.toml", status=1)
        assert "cannot be searched" in failed.err

        go_on_air(station, speech(1, 6), cut(SONGS["green"], 0, 20), speech(2, 250))
        wait_until(lambda: node.metric("cold_unsearched_seconds") > 40)
        assert rows("report", "plays", "--config", "admin.toml") == []
        stack.close()
        assert assert_logged_once(track, station, 6, 26)["source"] == "backfill"
        assert node.request("/readyz")[0] == 200
