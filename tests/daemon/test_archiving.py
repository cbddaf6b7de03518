"""The daemon's archive of peaks and audio, and the commands that use it."""

import io
import math
import resource
import time
from itertools import groupby
from pathlib import Path

import psutil
import pytest

from monitor.audio.files import read_audio
from monitor.store.archive.block_store import Archive
from tests.support.commands import Daemon, epoch_s, rows, run, wait_until, write_config
from tests.support.radio import Live, with_titles
from tests.support.sound import ALPHA, airing_updates_in, encode, index_of, join, song, speech

pytestmark = pytest.mark.usefixtures("data")
LATE = song(70, 14)
RECORDING = "[recording]\nenabled = true"


def archived_until_s():
    blocks = [it for file in Archive.under(Path("data")).peaks.files() for it in file.blocks()]
    return max((block.end_ms / 1000 for block in blocks), default=0)


def test_a_late_track_is_backfilled_beside_the_daemon_and_its_clip_is_that_track(server):
    station = Live(encode(join(speech(1, 6), LATE, speech(2, 6), ALPHA, speech(3, 90)), "mp3"), 45)
    config = write_config({"one": server.add("/one", station)}, RECORDING)
    Path("late.mp3").write_bytes(encode(LATE, "mp3"))
    with Daemon("--config", config) as daemon:
        wait_until(lambda: daemon.plays("ended") and archived_until_s() > station.began_s + 40)
        run("catalog", "add", "late.mp3")
        (found,) = rows("backfill")
        assert (found["track"], found["source"], found["change"]) == ("late", "backfill", "added")
        edges_s = [epoch_s(found[edge]) - station.began_s for edge in ("start", "end")]
        assert edges_s == pytest.approx([6, 20], abs=0.5)
        assert (rows("backfill"), rows("backfill", "late", "alpha")) == ([], [])
        assert [it["track"] for it in daemon.plays()] == ["late", "alpha"]

        saved = Path(run("clip", found["id"]).out.strip())
        assert saved.suffix == ".mp3"
        assert saved.read_bytes() in station.data.tobytes()
        (match,) = rows("identify", saved)
        assert (match["track"], match["start_s"]) == ("late", pytest.approx(3, abs=0.5))
        path = f"/api/v1/plays/{found['id']}/audio"
        assert daemon.request(path)[:2] == (200, saved.read_bytes())
        assert daemon.request(path, headers={"Range": "bytes=5-9"})[:2] == (
            206,
            saved.read_bytes()[5:10],
        )
        assert daemon.request(path, headers={"Range": "bytes=99999999-"})[0] == 416

        daemon.kill()
        assert time.time() - archived_until_s() < 60


def test_unknown_music_is_reported_with_the_stations_title(server):
    audio = encode(join(speech(1, 10), ALPHA, speech(2, 8), song(71, 30), speech(3, 20)), "mp3")
    head = b"HTTP/1.0 200 OK\r\nicy-metaint: 8000\r\n\r\n"
    station = Live(with_titles(audio, 8000, [b"Nobody - New Single"]), burst_s=75, head=head)
    with Daemon(server.add("/one", station)) as daemon:

        def kinds_of_sound():  # a new title starts a new span of the same kind
            spans = daemon.get("stations/one/day")["sounds"]
            return [sound for sound, _ in groupby(it["sound"] for it in spans)]

        wait_until(lambda: kinds_of_sound() == ["speech", "music", "speech", "music", "speech"])
        (play,) = daemon.plays()
        assert "recording is off" in run("clip", play["id"], status=1).err
    (unknown,) = rows("report", "unknown")
    assert (unknown["hint"], unknown["duration_s"]) == (
        "Nobody - New Single",
        pytest.approx(30, abs=2),
    )
    (airtime,) = rows("report", "airtime")
    assert (airtime["plays"], airtime["music_s"]) == (1, pytest.approx(42, abs=3))
    assert airtime["music_share"] == pytest.approx(0.53, abs=0.06)


def test_a_disk_that_refuses_the_archive_costs_no_play(server):
    station = Live(encode(join(speech(1, 3), ALPHA, speech(2, 60)), "mp3"), burst_s=30)
    station.is_refusing = True
    with Daemon(
        "--config", write_config({"one": server.add("/one", station)}, RECORDING)
    ) as daemon:
        wait_until(lambda: daemon.request("/readyz")[0] == 200)
        (worker,) = psutil.Process(daemon.process.pid).children()
        worker.rlimit(resource.RLIMIT_FSIZE, (2000, resource.RLIM_INFINITY))
        station.is_refusing = False
        wait_until(lambda: daemon.metric("archive_write_failures_total") > 0)
        assert [it["track"] for it in wait_until(lambda: daemon.plays("ended"))] == ["alpha"]
        assert (daemon.request("/readyz")[0], daemon.metric("worker_restarts_total")) == (200, 0)
        worker.rlimit(resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
        wait_until(archived_until_s)


def test_discover_and_adopt_from_the_command_line():
    aired = join(speech(1, 6), LATE, speech(2, 6), ALPHA, speech(3, 6), LATE, speech(4, 6))
    Path("one.mp3").write_bytes(encode(aired, "mp3"))
    assert "no airtime" in run("discover").err
    run("scan", "one.mp3", "--save", "--start", "2026-11-05T10:00")
    (item,) = rows("discover")
    assert (item["count"], item["stations"], item["first"][:19]) == (
        2,
        ["one"],
        "2026-11-05T10:00:06",
    )
    assert [round(it["duration_s"]) for it in rows("discover", "airings", item["id"])] == [14, 14]
    assert (
        "--id"
        in run("discover", "adopt", item["id"], "--title", "x", "--id", "alpha", status=2).err
    )
    plays = rows("discover", "adopt", item["id"], "--title", "Competitor", "--id", "competitor")
    assert [(it["track"], it["title"], it["kind"]) for it in plays] == [
        ("competitor", "Competitor", "ad")
    ] * 2
    assert "run `monitor discover`" in run("discover", "airings", item["id"], status=1).err


def test_a_discovered_item_can_be_listened_to(server):
    aired = join(speech(1, 6), LATE, speech(2, 6), LATE, speech(3, 90))
    station = Live(encode(aired, "mp3"), burst_s=70)
    config = write_config({"one": server.add("/one", station)}, RECORDING)
    with Daemon("--config", config) as daemon:
        wait_until(lambda: archived_until_s() > (station.began_s or math.inf) + 45)
        # The talk between the airings tells them from a loop, and is written after the archive.
        wait_until(lambda: len(daemon.get("stations/one/day")["sounds"]) >= 5)
        (item,) = rows("discover")
        status, audio, _ = daemon.request(f"/api/v1/discoveries/{item['id']}/audio")
    heard = airing_updates_in(read_audio(io.BytesIO(audio), 8000), index_of({"late": LATE}))
    assert (status, [round(it.airing.coverage, 1) for it in heard]) == (200, [1])
