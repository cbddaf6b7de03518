"""The stream clock, with simulated arrival times. The audio's second 0 airs at time 1000."""

import random

import pytest

from monitor.sources.clock import StreamClock


def clock_after(arrivals):
    clock = StreamClock()
    for audio_s, arrived_s in arrivals:
        clock.note_arrival(audio_s, arrived_s)
    return clock


def steady(first, last, not_before_s=0.0, lost_s=0.0):
    jitter = random.Random(first)
    return [
        (n, max(1000 + n + lost_s, not_before_s) + jitter.expovariate(20))
        for n in range(first, last)
    ]


def test_the_opening_burst_is_dated_back():
    clock = clock_after(steady(1, 30, not_before_s=1016))
    assert [clock.aired_s(n) for n in (0, 10, 25)] == pytest.approx([1000, 1010, 1025], abs=0.05)


def test_an_opening_burst_that_a_stall_interrupts_is_dated_back_too():
    held_up = [(n / 2, 1008.5) for n in range(5, 13)]
    clock = clock_after([(2, 1004), *held_up, *steady(7, 30, not_before_s=1009)])
    assert [clock.aired_s(n) for n in (0, 5, 20)] == pytest.approx([1000, 1005, 1020], abs=0.05)


def test_a_stall_that_catches_up_moves_nothing_and_loses_nothing():
    clock = clock_after(steady(1, 60) + steady(60, 120, not_before_s=1075))
    assert [clock.aired_s(n) for n in (59, 65, 80)] == pytest.approx([1059, 1065, 1080], abs=0.05)
    assert clock.losses() == []


def test_audio_that_never_came_moves_what_follows_and_is_reported():
    clock = clock_after(steady(1, 60) + steady(60, 120, lost_s=10))
    assert [clock.aired_s(n) for n in (50, 70)] == pytest.approx([1050, 1080], abs=0.1)
    assert clock.losses() == [pytest.approx((1060, 1070), abs=0.3)]


@pytest.mark.parametrize("ppm", [200, -200])
def test_a_station_clock_that_is_off_for_a_week(ppm):
    week_s, rate = 7 * 86400, 1 + ppm / 1e6
    clock = clock_after((n, 1000 + n * rate + 0.3 * (n % 7 > 0)) for n in range(4, week_s, 4))
    assert clock.aired_s(week_s - 60) == pytest.approx(1000 + (week_s - 60) * rate, abs=0.05)
    assert clock.losses() == []


def test_audio_that_comes_too_fast_is_dated_by_its_arrival():
    fast = [(n, 1060 + (n - 60) / 5) for n in range(60, 260)]
    clock = clock_after(steady(1, 60) + fast + steady(260, 300, lost_s=-160))
    assert [clock.aired_s(n) for n in (30, 160, 280)] == pytest.approx([1030, 1080, 1120], abs=1)


def test_small_losses_add_up_to_gaps():
    clock = clock_after((n, 1000 + n + n // 4 * 1.5) for n in range(1, 401))
    assert sum(end_s - start_s for start_s, end_s in clock.losses(True)) == pytest.approx(
        150, abs=5
    )


def test_segments_that_come_unevenly_are_no_loss():
    clock, jitter, losses = StreamClock(), random.Random(1), []
    clock.segment_s = 10
    for audio_s in range(10, 3600, 10):
        clock.note_arrival(audio_s, 1000 + audio_s + jitter.uniform(0, 10))
        losses += clock.losses()
    assert losses == []


@pytest.mark.parametrize("skipped_s", [0, 5, 15, 40])
def test_stated_times_date_the_audio_and_a_jump_in_them_is_one_loss(skipped_s):
    clock, losses = StreamClock(), []
    clock.segment_s = 10
    for audio_s in range(0, 400, 10):
        aired_s = 1000 + audio_s + skipped_s * (audio_s >= 200)
        clock.note_stated(audio_s, aired_s)
        clock.note_arrival(audio_s + 10, aired_s + 50)
        losses += clock.losses()
    assert [clock.aired_s(n) for n in (195, 305)] == [1195, 1305 + skipped_s]
    assert losses == [(1200, 1200 + skipped_s)] * bool(skipped_s)


def test_stated_times_that_jitter_are_no_loss():
    clock = StreamClock()
    for number in range(100):
        clock.note_stated(6 * number, 1000 + 6 * number + 1.2 * (-1) ** number)
        clock.note_arrival(6 * number + 6, 1020 + 6 * number)
    assert clock.losses(is_last=True) == []


def test_a_stall_that_ends_the_opening_burst_moves_nothing():
    clock = clock_after([(6, 1006), *steady(8, 30, not_before_s=1012)])
    assert [clock.aired_s(n) for n in (0, 7, 20)] == pytest.approx([1000, 1007, 1020], abs=0.05)
