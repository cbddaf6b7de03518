"""The daemon against a real Icecast server, whose sources play in real time."""

import signal
import time

import pytest

from tests.support.commands import Daemon, epoch_s, rows, wait_until, write_config
from tests.support.icecast import Source, icecast
from tests.support.sound import ALPHA, BRAVO, IDENT, LONG, NORTH, RATE_HZ, encode, join, speech


def start_source(port, mount, codec, *parts):
    audio = join(*parts)
    content_type = {"mp3": "audio/mpeg", "aac": "audio/aac", "opus": "application/ogg"}[codec]
    return Source(port, mount, encode(audio, codec), len(audio) / RATE_HZ, content_type)


@pytest.mark.usefixtures("imported")  # which compiles the kernels, before the daemon starts
def test_plays_are_within_a_second_of_the_wall_clock_despite_the_burst(music):
    with icecast() as port:
        # The daemon starts before the stations do, since a slow start would miss their first play.
        config = write_config({"none": f"http://127.0.0.1:{port}/none"}, "workers = 1")
        with Daemon("--catalog", music, "--config", config) as daemon:
            wait_until(lambda: daemon.request("/readyz")[0] == 200)
            programmes = {
                "a": ("/a.mp3", "mp3", speech(1, 24), ALPHA, speech(2, 60)),
                "b": ("/b.aac", "aac", speech(3, 22), BRAVO, IDENT, speech(4, 60)),
            }
            sources = {name: start_source(port, *it) for name, it in programmes.items()}
            time.sleep(8)  # so that the server has a full burst to open with
            write_config({name: source.url for name, source in sources.items()}, "workers = 1")
            daemon.process.send_signal(signal.SIGHUP)
            wait_until(lambda: len(daemon.plays("ended")) == 3)
            plays = rows("report", "plays")
            assert [daemon.metric("plays_total", station=it) for it in "ab"] == [1, 2]
            assert [daemon.metric("station_up", station=it) for it in "ab"] == [1, 1]
            assert daemon.metric("audio_seconds_total", station="a") > 20
            assert daemon.request("/readyz")[0] == 200
            daemon.stop(signal.SIGINT)
    edges_s = {
        (it["station"], it["track"]): [
            epoch_s(it[edge]) - sources[it["station"]].began_s for edge in ("start", "end")
        ]
        for it in plays
    }
    expected_s = {("a", "alpha"): [24, 36], ("b", "bravo"): [22, 36], ("b", "ident"): [36, 39]}
    assert edges_s == {key: pytest.approx(edges, abs=1) for key, edges in expected_s.items()}
    assert [line.split()[3] for line in daemon.out.splitlines() if "Alpha" in line] == [
        "started",
        "ended",
    ]


def test_a_catalog_and_a_url_on_the_command_line_are_enough(music):
    with icecast() as port:
        source = start_source(port, "/a.mp3", "mp3", *[ALPHA] * 12)  # for a start of any length
        with Daemon("--catalog", music, source.url) as daemon:
            assert wait_until(daemon.plays)[0]["track"] == "alpha"


MOUNTS = """
<mount><mount-name>/main</mount-name><fallback-mount>/spare</fallback-mount></mount>
<mount><mount-name>/greeted</mount-name><intro>/intro.mp3</intro></mount>"""


def test_an_intro_file_a_fallback_mount_and_a_source_that_drops(data):
    with icecast(MOUNTS, {"intro.mp3": encode(NORTH, "mp3")}) as port:
        main = start_source(port, "/main", "mp3", speech(1, 90))
        greeted = start_source(port, "/greeted", "mp3", speech(2, 90))
        lone = start_source(port, "/lone", "opus", LONG)
        with Daemon(
            "--config", write_config({"main": main.url, "greeted": greeted.url, "lone": lone.url})
        ) as daemon:
            wait_until(
                lambda: any(it["duration_s"] > 9 for it in daemon.plays() if it["track"] == "long")
            )
            audio = join(speech(3, 3), BRAVO, speech(4, 60))
            Source(port, "/spare", encode(audio, "mp3", 44100, "mono"), 77)
            main.drop()
            lone.drop()
            wait_until(lambda: "bravo" in [it["track"] for it in daemon.plays("ended")])
            assert daemon.metric("station_up", station="lone") == 0
    assert sorted(
        (it["station"], it["track"], it["status"], it["on_connect"])
        for it in rows("report", "plays")
        if it["track"] != "long"
    ) == [
        ("greeted", "north", "ended", True),
        ("main", "bravo", "ended", False),
    ]
    assert [it["status"] for it in rows("report", "plays", "--station", "lone")] == ["interrupted"]
    assert any(
        "HTTP 404" in gap["cause"] for gap in rows("report", "coverage", "--station", "lone")
    )
