"""The daemon learns by itself from a real Icecast's titles, and across a cluster's nodes."""

import asyncio
import time
from pathlib import Path

import pytest

from monitor.store.database.location import DataLocation
from tests.support.archived_station import ArchivedStation
from tests.support.commands import Daemon, epoch_s, rows, wait_until, write_config
from tests.support.icecast import Source, icecast
from tests.support.loudness import ebur128_lufs
from tests.support.postgres import Postgres
from tests.support.rotation import RED, TitledStations
from tests.support.sound import NORTH, RATE_HZ, encode, join, over, song, speech

pytestmark = pytest.mark.long
SONG = song(230, 26)


@pytest.mark.usefixtures("imported")  # which compiles the kernels, before the stations begin
def test_a_song_is_learned_from_live_titles_and_logged_on_a_station_that_names_nothing():
    programmes = {
        "named": join(
            speech(1, 25), SONG, speech(2, 8), song(231, 14), over(SONG, speech(3, 5), 0)
        ),
        "plain": join(speech(4, 40), 0.5 * SONG),
    }
    titles = {
        28: "Bänd - Song",
        54: "All the hits",
        62: "Group - Other",
        76: "Bänd - Song",
        104: "A - B",
    }
    # Both are encoded first, since a source is on air as soon as it is made.
    audios = {name: join(programme, speech(5, 420)) for name, programme in programmes.items()}
    for name, audio in audios.items():
        Path(f"{name}.mp3").write_bytes(encode(audio, "mp3"))
    with icecast() as port:
        sources = {
            name: Source(port, f"/{name}", Path(f"{name}.mp3").read_bytes(), len(audio) / RATE_HZ)
            for name, audio in audios.items()
        }
        stations = {
            "named": {"url": sources["named"].url, "trust_titles": True},
            "plain": {"url": sources["plain"].url, "loudness": True},
        }
        write_config(stations, "[learning]\nenabled = true")
        with Daemon() as daemon:
            for at_s, title in titles.items():
                time.sleep(max(sources["named"].began_s + at_s - time.time(), 0))
                sources["named"].set_title(title)
            wait_until(lambda: len(daemon.plays()) == 3, timeout_s=330)
            plays, (track,) = daemon.plays(), daemon.get("tracks")["items"]
            assert daemon.metric("station_loudness_lufs", station="plain") == pytest.approx(
                -20, abs=4
            )
            measured = [it for it in daemon.samples() if it.name.endswith("loudness_lufs")]
    assert (track["artist"], track["title"], track["learned"]) == ("Bänd", "Song", "unconfirmed")
    edges_s = [
        (
            it["station"],
            [epoch_s(it[edge]) - sources[it["station"]].began_s for edge in ("start", "end")],
        )
        for it in plays
    ]
    expected_s = ("named", [25, 51]), ("plain", [40, 66]), ("named", [73, 99])
    assert edges_s == [(station, pytest.approx(edges, abs=1.5)) for station, edges in expected_s]
    lufs = pytest.approx(ebur128_lufs("plain.mp3", 40, 66), abs=0.3)
    assert ([it["loudness_lufs"] for it in plays], len(measured)) == ([None, lufs, None], 1)


def test_learning_and_discovery_read_the_archives_of_all_nodes():
    async def air(folder, url, station):
        async with ArchivedStation.open(DataLocation(Path(folder), url)) as past:
            await TitledStations(past, 10 * ord(folder)).air(
                station, "Band - Red", RED, "x", 9, NORTH
            )

    stations = {it: {"url": "http://127.0.0.1:1/", "trust_titles": True} for it in ("one", "two")}
    with Postgres(fsync="off") as postgres:
        url = postgres.new_database()
        for node, station in ("a", "one"), ("b", "two"):
            asyncio.run(air(node, url, station))
            top = f'data_dir = "{node}"\ndatabase = "{url}"\nworkers = 1\n[archive]\ndays = 9999'
            write_config(stations, top, f"{node}.toml")
        with Daemon("--config", "b.toml") as daemon:
            wait_until(lambda: daemon.request("/readyz")[0] == 200)
            assert [it["title"] for it in rows("learn", "--config", "a.toml")] == ["Red"]
            assert sorted(it["station"] for it in daemon.plays()) == ["one", "two"]
            (item,) = rows("discover", "--config", "a.toml")
    assert (item["stations"], round(item["duration_s"])) == (["one", "two"], 15)
