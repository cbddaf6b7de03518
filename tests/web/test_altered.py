"""Altered plays, shows and inverted channels in the API, the dashboard and the clips."""

import asyncio
import io
import json
from pathlib import Path

import pytest

from monitor.audio.demuxing.framer import Framer
from monitor.audio.files import read_audio
from monitor.store.archive.audio_blocks import AudioBlockEncoder
from monitor.store.archive.block_store import Archive
from monitor.store.archive.blocks import Block
from monitor.store.plays.play import to_ms
from tests.support.browser import browser_page
from tests.support.commands import Daemon, run, wait_until, write_config
from tests.support.radio import Live
from tests.support.records import at, fill, play
from tests.support.sound import encode, join, silence, speech, tone
from tests.support.stereo import encode_stereo, inverted

START = "2026-11-05T12:00"


@pytest.fixture
def recorded(data):
    """Log a sped-up ad in a show. Its recording is silent but for the two altered stretches."""
    audio = join(silence(4), tone(440, 1), silence(11), tone(440, 2), silence(2))
    packets, start_ms = Framer().feed(encode(audio, "mp3")), to_ms(at(START))
    content = AudioBlockEncoder().feed(packets, 0, 20)[0]
    Archive.under(data).audio.append([Block("one", 0, start_ms, start_ms + 20_000, content)])
    ad = {"kind": "ad", "tempo": 1.25, "track_start_s": 5, "track_end_s": 30, "coverage": 0.83}
    plays = [
        play("2026-11-05T11:40", "mix", length_s=2400, kind="show", id="the-show"),
        play(
            START,
            "north",
            length_s=20,
            id="marked",
            altered_at=((10, 11.25), (25, 27.5)),
            track_duration_s=30,
            **ad,
        ),
    ]
    asyncio.run(fill(data, plays))


def length_and_sound_s(data):
    samples = join(*read_audio(io.BytesIO(data), 8000))
    tenths = abs(samples[: len(samples) // 800 * 800]).reshape(-1, 800).mean(axis=1)
    return len(samples) / 8000, (tenths > 0.05).sum() / 10


@pytest.mark.parametrize(
    ("options", "length_s"), [((), 7), (("--margin-s", 0.25), 4), (("--margin-s", 6), 20)]
)
def test_a_clip_has_just_the_altered_stretches_and_their_margins(recorded, options, length_s):
    saved = Path(run("clip", "marked", "--altered", *options).out.strip())
    assert saved.name == "marked-altered.mp3"
    assert length_and_sound_s(saved.read_bytes()) == pytest.approx((length_s, 3), abs=0.3)


def test_the_api_serves_the_fields_and_the_part_that_differs(recorded, daemon):
    marked = daemon.get("plays/marked")
    described = daemon.get("openapi.json")["components"]["schemas"]["Play"]["properties"]
    later = ["altered", "altered_at", "within", "loudness_lufs", "learned"]
    assert list(marked)[-5:] == list(described)[-5:] == later
    assert list(marked.values())[-5:] == [True, [[10, 11.25], [25, 27.5]], "the-show", None, False]
    status, audio, _ = daemon.request("/api/v1/plays/marked/audio?altered=true")
    assert (status, length_and_sound_s(audio)) == (200, pytest.approx((7, 3), abs=0.3))
    status, body, _ = daemon.request("/api/v1/plays/the-show/audio?altered=true")
    assert (status, "not marked as altered" in json.loads(body)["error"]["message"]) == (400, True)
    station = daemon.get("stations/one")
    assert (station["channel_inverted"], station["warnings"]) == (False, [])


def test_the_dashboard_marks_an_altered_play_and_plays_what_differs(recorded, daemon):
    with browser_page() as page:
        page.goto(f"http://{daemon.address}/#/stations/one")
        page.get_by_label("Day", exact=True).fill("2026-11-05")
        page.get_by_text("Altered at 10.0\u201311.3, 25.0\u201327.5 s").wait_for()
        assert page.get_by_text("in a show").count() == 1
        assert page.locator(".hour .show").count() == 2
        assert page.locator(".hour .ad.held.altered").count() == 1
        page.get_by_role("button", name="What differs in North").click()
        length_s = wait_until(lambda: page.locator("audio").evaluate("(it) => it.duration || 0"))
        assert length_s == pytest.approx(7, abs=0.5)


def test_the_dashboard_names_a_few_alternatives_and_counts_many(data, daemon):
    towns = tuple(f"town{number:02}" for number in range(59))
    few = play(START, "north", length_s=9, alternatives=towns[:2])
    asyncio.run(
        fill(data, [few, play("2026-11-05T13:00", "north", length_s=9, alternatives=towns)])
    )
    with browser_page() as page:
        page.goto(f"http://{daemon.address}/#/stations/one")
        page.get_by_label("Day", exact=True).fill("2026-11-05")
        page.get_by_text("or one of 59 other versions").wait_for()
        assert page.get_by_text("or town00, town01").count() == 1


def test_an_inverted_channel_is_a_warning_in_the_api_and_on_the_dashboard(server, data):
    stream = Live(encode_stereo(inverted(speech(1, 90)), "mp3"), burst_s=30)
    with Daemon("--config", write_config({"one": server.add("/one", stream)})) as daemon:
        wait_until(lambda: daemon.get("stations/one")["channel_inverted"])
        (warning,) = daemon.get("stations/one")["warnings"]
        with browser_page() as page:
            page.goto(f"http://{daemon.address}/")
            page.get_by_role("article").get_by_text(warning).wait_for()
