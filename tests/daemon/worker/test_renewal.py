"""A station that fails without losing audio is heard as one stream, once, and with no gap."""

import asyncio
import time
from dataclasses import replace
from itertools import pairwise

import pytest

from monitor.daemon.worker import connection as connection_module
from monitor.daemon.worker.warm_up import WARM_UPS
from tests.support.connections import bytes_of, connected_to, gaps_of, until
from tests.support.radio import Live, redirect, response
from tests.support.segmented import Segmented, answering, cut_into_segments, iso, manifest, period
from tests.support.sound import LONG, MP3_BYTES_PER_S, encode

MP3 = encode(LONG, "mp3")
SEGMENTS = cut_into_segments(MP3, 1)
FAULT_S, END_S = 9, 14


@pytest.fixture(scope="module", autouse=True)
def compiled():
    """So that no compilation holds up the event loop while a short playlist moves on."""
    for warm in WARM_UPS:
        warm()


@pytest.fixture
def air():
    return Segmented(SEGMENTS, aired_s=6)


def master(*links):
    return "#EXTM3U\n" + "".join(f"#EXT-X-STREAM-INF:BANDWIDTH=64000\n{it}\n" for it in links)


def has_expired(air, request):
    return air.position_s - float(request.target.partition("?")[2]) > 3.5


def expiring_playlist(server, air, status=403):
    air.serve(
        server, "", lambda it: response("", status) if has_expired(air, it) else air.playlist()
    )
    return server.add("/master", answering(lambda _: master(f"live?{air.position_s}")))


def expiring_redirect(server, air):
    expiring_playlist(server, air, 404)
    return server.add("/first", answering(lambda _: redirect(f"live?{air.position_s}")))


def expiring_segments(server, air):
    def segment(request, number):
        return response("", 410) if has_expired(air, request) else air.segment(number)

    def playlist(request):
        return air.playlist(link="{}.seg?" + request.target.partition("?")[2])

    air.serve(server, "", playlist, segment)
    return server.add("/master", answering(lambda _: master(f"live?{air.position_s}")))


def two_variants(server, air, playlist, segment=None, **second):
    air.serve(server, "/a", playlist, segment)
    for n in range(len(SEGMENTS)):
        server.add(f"/b/other-{n}", answering(lambda _, n=n: air.segment(n)))
    server.add("/b/live", answering(lambda _: air.playlist(link="other-{}", **second)))
    return server.add("/master", response(master("a/live", "b/live")))


def frozen_variant(server, air):
    return two_variants(
        server, air, lambda _: air.playlist(air.listed(min(air.position_s, FAULT_S)))
    )


def failing_variant_with_other_numbers(server, air):
    def playlist(_):
        return response("", 500) if air.position_s > FAULT_S else air.playlist(is_dated=True)

    return two_variants(server, air, playlist, first=5002, is_dated=True)


def variant_without_its_segments(server, air):
    def segment(_, number):
        return response("", 404) if number >= FAULT_S else air.segment(number)

    return two_variants(server, air, lambda _: air.playlist(), segment)


def brief_outage(server, air):
    def playlist(_):
        return response("", 503) if 0 < air.position_s - FAULT_S < 1.3 else air.playlist()

    return air.serve(server, "", playlist)


def stale_cache(server, air):
    def playlist(_):
        is_stale = len(server.asked_for("/live")) % 3 == 0
        return air.playlist(air.listed(air.position_s - 4 * is_stale))

    return air.serve(server, "", playlist)


def stuck_sequence(server, air):
    return air.serve(server, "", lambda _: air.playlist(first=77 - air.listed()[0]))


def wrong_durations(server, air):
    return air.serve(server, "", lambda _: air.playlist(target=60, entry=60))


def expiring_manifest(server, air):
    air.serve(server, "", lambda it: response("", 403) if has_expired(air, it) else air.manifest())
    return server.add("/first", answering(lambda _: redirect(f"live?{air.position_s}")))


def numbered(first=0):
    ticks = round(SEGMENTS[0][0] * 1e6)
    timing = f'timescale="1000000" duration="{ticks}" startNumber="{first}"'
    return f'<SegmentTemplate {timing} media="$Number$.seg"/>'


def late_packager(server, air):
    air.began_s += 1
    return air.serve(server, "", lambda _: manifest(period(numbered()), air.began_s - 4))


def server_clock_an_hour_behind(server, air):
    server.add("/time", answering(lambda _: iso(time.time() - 3600)))
    timing = '<UTCTiming schemeIdUri="urn:mpeg:dash:utc:http-iso:2014" value="/time"/>'
    return air.serve(
        server, "", lambda _: manifest(period(numbered()) + timing, air.began_s - 3600)
    )


def two_periods(server, air):
    second = period(numbered(FAULT_S), f'start="PT{air.starts_s[FAULT_S]:.3f}S"')
    return air.serve(server, "", lambda _: manifest(period(numbered()) + second, air.began_s))


@pytest.mark.parametrize(
    "serve",
    [
        *(expiring_playlist, expiring_redirect, expiring_segments, brief_outage),
        *(frozen_variant, failing_variant_with_other_numbers, variant_without_its_segments),
        *(stale_cache, stuck_sequence, wrong_durations),
        *(expiring_manifest, late_packager, server_clock_an_hour_behind, two_periods),
    ],
)
async def test_segments_come_once_and_in_order(server, air, serve):
    async with connected_to(serve(server, air)) as connection:
        await until(lambda: SEGMENTS[END_S][1][:999] in bytes_of(*connection.streams))
    (chunks,) = connection.streams
    assert bytes_of(chunks) in MP3
    assert SEGMENTS[FAULT_S - 1][1] in bytes_of(chunks)
    assert gaps_of(connection) == []


async def test_a_segment_that_no_variant_has_is_a_gap_of_its_own_length(server, air):
    def segment(_, number):
        return response("", 404) if number == FAULT_S else air.segment(number)

    async with connected_to(air.serve(server, "", lambda _: air.playlist(), segment)) as connection:
        await until(lambda: SEGMENTS[END_S][1][:999] in bytes_of(*connection.streams))
    (chunks,) = connection.streams
    assert sum(chunk.lost_s for chunk in chunks) == pytest.approx(1, abs=0.05)
    assert gaps_of(connection) == ["segments were missing"]


async def test_a_playlist_is_reloaded_no_faster_than_the_standard_says(server, air):
    loads = []

    def playlist(_):
        loads.append((time.monotonic(), air.listed(min(air.position_s, FAULT_S + 1))))
        return air.playlist(loads[-1][1], target=2)

    async with connected_to(air.serve(server, "", playlist)):
        await until(lambda: len(loads) > 5)
    changes = [True] + [before[1] != after[1] for before, after in pairwise(loads)]
    waits_s = [after[0] - before[0] for before, after in pairwise(loads)]
    assert set(changes) == {True, False}
    # Times are taken at the server, so a busy machine can shift one, though not their sum.
    assert sum(waits_s) > sum(2 if it else 1 for it in changes[:-1]) - 0.5


@pytest.mark.parametrize(("is_unheard", "stream_count"), [(True, 1), (False, 0)])
async def test_an_ended_playlist_is_read_only_by_a_station_never_heard(
    server, air, is_unheard, stream_count
):
    link = air.serve(server, "", lambda _: air.playlist(range(5)) + "#EXT-X-ENDLIST")
    async with connected_to(link, is_unheard) as connection:
        await until(lambda: gaps_of(connection) and len(server.asked_for("/live")) > 2)
    assert len(connection.streams) == len(server.asked_for("/0.seg")) == stream_count
    assert gaps_of(connection) == ["the playlist has ended"]


async def test_undated_segments_are_not_taken_for_live_until_their_playlist_moves(server, air):
    link = air.serve(
        server, "", lambda _: air.playlist(range(5 + (len(server.asked_for("/live")) > 3)))
    )
    async with connected_to(link) as connection:
        await until(lambda: len(server.asked_for("/live")) == 3)
        assert connection.streams == []
        await until(lambda: connection.streams and len(connection.streams[0]) == 4)


@pytest.mark.parametrize(("behind_s", "stream_count"), [(0, 1), (-10, 2)])
async def test_a_dropped_stream_goes_on_only_if_the_burst_repeats_its_end(
    server, monkeypatch, behind_s, stream_count
):
    monkeypatch.setattr(
        connection_module, "RECONNECT", replace(connection_module.RECONNECT, steady_s=1)
    )
    live = Live(MP3)
    async with connected_to(server.add("/one", live)) as connection:
        await until(lambda: connection.streams)
        await asyncio.sleep(2)
        live.behind_s = behind_s
        live.drop()
        await until(lambda: len(bytes_of(*connection.streams)) > 11 * MP3_BYTES_PER_S)
    assert (live.connections, len(connection.streams)) == (2, stream_count)
    assert all(bytes_of(chunks) in MP3 for chunks in connection.streams)
    assert gaps_of(connection) == ["the server ended the stream"] * (stream_count - 1)
