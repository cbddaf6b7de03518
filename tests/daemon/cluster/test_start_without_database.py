"""Nodes that start while the cluster's database is down."""

import json
import time
from contextlib import ExitStack
from pathlib import Path

import pytest

from monitor.store.cluster.held_stations import remember_held, stations_without_leases
from tests.support.commands import Daemon, rows, run, wait_until, write_config
from tests.support.postgres import Postgres
from tests.support.radio import Live, response
from tests.support.sound import ALPHA, LONG, encode, join, speech


@pytest.fixture
def database():
    with Postgres(fsync="off") as postgres:
        yield postgres, postgres.new_database()


def unwritten(data_dir):
    path = Path(data_dir, "unwritten.json")
    plays = json.loads(path.read_text())["plays"] if path.exists() else []
    return {(play["track"], play["status"]) for play, *_ in plays}


@pytest.mark.long
def test_nodes_that_start_without_the_database_listen_and_then_log_each_airing_once(
    database, server, music
):
    postgres, url = database
    audio = encode(join(speech(1, 3), ALPHA, speech(2, 4), LONG, speech(3, 120)), "mp3")
    station = Live(audio, burst_s=600)  # so that both nodes hear it all, however late one starts
    stations = {name: server.add(f"/{name}", station) for name in ("one", "two")}
    hook = f'[[webhook]]\nurl = "{server.add("/hook", response(""))}"\nsecret = "whsec_AAAA"'
    for name in "ab":
        top = f'database = "{url}"\ndata_dir = "{name}"\nworkers = 1\n{hook}'
        run("catalog", "add", music, "--config", write_config(stations, top, f"{name}.toml"))
    postgres.crash()
    station.began_s = time.time() - 15
    with ExitStack() as stack:
        nodes = [stack.enter_context(Daemon("--config", f"{name}.toml")) for name in "ab"]
        wait_until(
            lambda: all({("alpha", "ended"), ("long", "playing")} <= unwritten(it) for it in "ab")
        )
        assert b"connection refused" in nodes[0].request("/readyz")[1]
        assert nodes[0].metric("catalog_tracks") == 6
        postgres.start()
        wait_until(lambda: all(node.request("/readyz")[0] == 200 for node in nodes))
        wait_until(lambda: len(nodes[0].plays("ended")) >= 4)
        wait_until(lambda: [it["stations"] for it in nodes[0].get("nodes")["items"]] == [1, 1])
        wait_until(lambda: postgres.sql("SELECT COUNT(*) FROM hearsay", url) == "0")
        plays = rows("report", "plays", "--config", "a.toml")
        assert sorted((it["station"], it["track"], round(it["duration_s"])) for it in plays) == [
            (station, track, pytest.approx(length_s, abs=1))
            for station in stations
            for track, length_s in (("alpha", 12), ("long", 60))
        ]

        def delivered():
            return {json.loads(it.body)["data"].get("id") for it in server.asked_for("/hook")}

        wait_until(lambda: {play["id"] for play in plays} <= delivered())
        for node in nodes:
            node.kill()


def test_a_node_that_finds_a_newer_format_later_stops_and_keeps_its_plays(database, server, music):
    postgres, url = database
    station = Live(encode(join(speech(1, 3), ALPHA, speech(2, 90)), "mp3"), burst_s=25)
    write_config({"one": server.add("/one", station)}, f'database = "{url}"')
    run("catalog", "add", music / "alpha.flac")
    postgres.sql("UPDATE formats SET version = 999 WHERE store = 'plays'", url)
    postgres.crash()
    with Daemon() as node:
        wait_until(lambda: unwritten("data"))
        postgres.start()
        assert node.process.wait(90) == 1
        assert "written by a newer release (format 999" in node.err
    assert {track for track, _ in unwritten("data")} == {"alpha"}


def test_a_wrong_password_still_stops_a_node_at_once(postgres):
    url = postgres.url("postgres").replace("hunter2", "wrong")
    write_config({"one": "http://127.0.0.1:9/"}, f'database = "{url}"')
    assert "password authentication failed" in run("run", "--listen", "0", status=1).err


def test_a_node_without_leases_takes_its_last_stations_and_no_more_than_it_can_carry():
    wanted = [f"s{number}" for number in range(1000)]
    assert len(stations_without_leases(Path(), wanted, worker_count=2)) == 200
    remember_held(Path(), [*wanted[-150:], "removed"])
    assert stations_without_leases(Path(), wanted, 1) == set(wanted[-150:])
    assert stations_without_leases(Path(), wanted, 2) == {*wanted[-150:], *wanted[:50]}
