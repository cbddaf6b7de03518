"""The HLS transport, against playlists written by FFmpeg and by the tests."""

import re
import subprocess
import time
from datetime import UTC, datetime
from pathlib import Path

import pytest

from monitor.sources.parsers import hls
from monitor.sources.segmented.position import Place, segments_after
from tests.support import sound
from tests.support.commands import program
from tests.support.radio import response
from tests.support.sound import ALPHA, airing_updates_in, encode
from tests.support.sources import listen

INDEX = sound.index_of({"alpha": ALPHA})
TAG = b"ID3\x04\x00\x00\x00\x00\x00\x0a" + bytes(10)


def tracks_in(heard):
    return [
        (it.airing.track, round(it.airing.coverage, 1))
        for it in airing_updates_in([heard.samples], INDEX)
    ]


def serve_with_ranges(data):
    async def route(request, writer):
        wanted = re.fullmatch(r"bytes=(\d+)-(\d+)", request.headers.get("range", ""))
        writer.write(
            response(data[int(wanted[1]) : int(wanted[2]) + 1], 206) if wanted else response(data)
        )

    return route


def written_by_ffmpeg(server, options):
    Path("in.wav").write_bytes(encode(ALPHA, "wav", 44100))
    Path("key.bin").write_bytes(bytes(range(16)))
    Path("key.info").write_text("key.bin\nkey.bin\n")
    fixed = "-v error -i in.wav {} -hls_time 2 -hls_list_size 0 -master_pl_name master.m3u8 a.m3u8"
    subprocess.run([program("ffmpeg"), *fixed.format(options).split()], check=True)
    for path in Path().iterdir():
        server.add(f"/{path.name}", serve_with_ranges(path.read_bytes()))
    return server.url("/master.m3u8")


@pytest.mark.parametrize(
    "options",
    [
        "-c:a aac -b:a 64k",
        "-c:a libmp3lame -b:a 64k",
        "-c:a aac -b:a 64k -hls_segment_type fmp4",
        "-c:a aac -b:a 64k -hls_flags single_file",
        "-c:a aac -b:a 64k -hls_flags single_file -hls_segment_type fmp4",
        "-c:a aac -b:a 64k -hls_key_info_file key.info",
        "-c:a aac -b:a 64k -hls_key_info_file key.info -hls_flags periodic_rekey -start_number 7",
        "-f lavfi -t 12 -i color=size=32x32 -c:v libx264 -g 25 -c:a aac -b:a 64k",
    ],
)
@pytest.mark.smoke
async def test_each_kind_of_hls_that_ffmpeg_writes_is_recognised(server, options):
    heard = await listen(written_by_ffmpeg(server, options))
    assert (tracks_in(heard), heard.cause) == ([("alpha", 1)], "the playlist has ended")


def playlist(names, sequence=0, extra="", end=""):
    entries = "".join(
        f"{name}\n" if name.startswith("#") else f"#EXTINF:2,\n{name}\n" for name in names
    )
    head = f"#EXTM3U\n#EXT-X-TARGETDURATION:1\n#EXT-X-MEDIA-SEQUENCE:{sequence}"
    return f"{head}\n{extra}\n{entries}{end}"


def add_packed(server, codecs=("aac",) * 6):
    for n, codec in enumerate(codecs):
        server.add(
            f"/{n}", response(TAG + encode(sound.cut(ALPHA, 2 * n, 2 * n + 2), codec, 48000))
        )


def in_turn(*texts):
    left = list(texts)

    async def route(_, writer):
        writer.write(response(left.pop(0) if len(left) > 1 else left[0]))

    return route


async def test_an_audio_rendition_of_packed_audio_across_a_discontinuity(server):
    add_packed(server, ["aac"] * 3 + ["mp3"] * 3)
    server.add(
        "/audio", response(playlist([*"012", "#EXT-X-DISCONTINUITY", *"345"], end="#EXT-X-ENDLIST"))
    )
    master = (
        '#EXTM3U\n#EXT-X-MEDIA:TYPE=AUDIO,GROUP-ID="a",NAME="x",DEFAULT=YES,URI="audio"\n'
        '#EXT-X-STREAM-INF:BANDWIDTH=900000,RESOLUTION=64x64,AUDIO="a"\nvideo\n'
    )
    assert tracks_in(await listen(server.add("/master", response(master)))) == [("alpha", 1)]
    assert not server.asked_for("/video")


async def test_a_moving_playlist_with_a_reset_gives_each_segment_once_and_then_stalls(server):
    add_packed(server)
    route = in_turn(
        playlist("012", 50), playlist("123", 51), playlist("012", 50), playlist("345", 1)
    )
    heard = await listen(server.add("/live", route), limits={"no_audio_s": 1})
    assert (len(heard.chunks), heard.cause) == (6, "the playlist has stopped moving")
    assert tracks_in(heard) == [("alpha", 1)]


async def test_a_missing_segment_is_counted_as_lost_time(server):
    add_packed(server)
    del server.routes["/2"]
    heard = await listen(server.add("/list", response(playlist("01234", end="#EXT-X-ENDLIST"))))
    assert [chunk.lost_s for chunk in heard.chunks] == [0, 0, 2, 0]


@pytest.mark.parametrize(("age_s", "is_believed"), [(20, True), (3600, False), (-3600, False)])
async def test_a_stated_time_is_used_only_when_plausible(server, age_s, is_believed):
    add_packed(server)
    stated = datetime.fromtimestamp(time.time() - age_s, UTC).isoformat()
    expected_s = pytest.approx(time.monotonic() - age_s, abs=0.1)
    link = server.add(
        "/live", response(playlist("012", extra=f"#EXT-X-PROGRAM-DATE-TIME:{stated}"))
    )
    assert (await listen(link, until_s=1)).chunks[0].aired_s == (
        expected_s if is_believed else None
    )


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (playlist("0", extra='#EXT-X-KEY:METHOD=SAMPLE-AES,URI="skd://x"'), "DRM"),
        (playlist("0", extra='#EXT-X-KEY:METHOD=AES-128,URI="file:///own/key"'), "only http"),
        (playlist(["file:///own/segment.ts"]), "only http"),
        (playlist("0"), "too large"),
    ],
    ids=["drm", "key", "segment", "size"],
)
async def test_drm_local_links_and_oversized_segments_are_refused(server, text, cause):
    limits = {"segment_bytes": 999} if cause == "too large" else {}
    add_packed(server)
    assert cause in (await listen(server.add("/live", response(text)), limits=limits)).cause


def test_segments_that_left_the_playlist_unfetched_are_counted():
    last = Place(hls.parse(playlist("abc", 10), {}).segments[-1], 0, 0.0)
    fresh, lost_s = segments_after(last, hls.parse(playlist("fgh", 15), {}), 0, 2.0, 10.0)
    assert ([segment.resource.link for segment in fresh], lost_s) == (["f", "g", "h"], 4)


@pytest.mark.parametrize("sequence", [55, 5000])
async def test_segments_that_only_got_higher_numbers_are_neither_new_nor_a_loss(server, sequence):
    add_packed(server)
    route = in_turn(playlist("012", 50), playlist("123", 51), playlist("2345", sequence))
    heard = await listen(server.add("/live", route), limits={"no_audio_s": 1})
    assert [chunk.lost_s for chunk in heard.chunks] == [0] * 6


async def test_a_segments_retry_after_is_obeyed(server):
    add_packed(server)
    server.add("/1", response("", 429, Retry_After=120))
    heard = await listen(server.add("/live", response(playlist("012"))))
    assert (heard.error.retry_after_s, server.asked_for("/2")) == (120, [])


async def test_a_stall_soon_after_joining_gives_no_segment_again(server):
    add_packed(server)
    route = in_turn(playlist("01234", 50), playlist("012345", 50))
    heard = await listen(server.add("/live", route), limits={"no_audio_s": 14})
    assert (len(heard.chunks), heard.cause) == (4, "the playlist has stopped moving")
    assert not server.asked_for("/1")
