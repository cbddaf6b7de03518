"""A worker's parts, on a simulated clock."""

import asyncio
import random
import time
from functools import partial
from types import SimpleNamespace

import numpy as np
import pytest

from monitor.audio.demuxing.framer import Framer
from monitor.base.errors import StreamError
from monitor.config.model import Config, DeadAir
from monitor.daemon.messages import StationStatus
from monitor.daemon.worker.archive_writer import ArchiveWriter
from monitor.daemon.worker.audio_buffer import AudioBuffer
from monitor.daemon.worker.pipeline import StreamPipeline
from monitor.daemon.worker.retry_policy import RetryPolicy
from monitor.daemon.worker.scheduler import Scheduler
from monitor.daemon.worker.settings import BUFFER, SCHEDULER
from monitor.daemon.worker.stages import run_alone, run_together
from monitor.daemon.worker.stream_archiver import StreamArchiver
from monitor.daemon.worker.uptime import UptimeTracker
from monitor.recognition.matching.loops import LoopDetector
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.sources.source import Chunk
from monitor.store.plays.coverage import gaps_in
from tests.support import sound
from tests.support.sound import ALPHA, IDENT, LONG, MP3_BYTES_PER_S, encode, join, speech
from tests.support.stereo import encode_stereo, inverted, upright

INDEX = sound.index_of({"alpha": ALPHA, "ident": IDENT, "long": LONG})
EPOCH_S = 1_800_000_000


class SimulatedStation:
    """An audio buffer and its pipeline, whose clock and turns the test controls."""

    def __init__(self, monkeypatch, audio, encoder=encode):
        self.now_s, self.step_s, self.plays, self.sounds = 0.0, 0.0, {}, []
        monkeypatch.setattr(time, "monotonic", lambda: self.now_s)
        monkeypatch.setattr(time, "time", lambda: EPOCH_S + self.now_s + self.step_s)
        self.scheduler, self.loops = Scheduler(), LoopDetector()
        self.uptime, self.status = UptimeTracker("one"), StationStatus("one")
        self.scheduler.index, self.scheduler.is_running = INDEX, True
        self.buffer = AudioBuffer(
            self.scheduler, self.uptime, self.status, self._pipeline, self._note
        )
        self._data, self._framer = encoder(audio, "mp3"), Framer()

    async def receive(self, seconds, lag_s=0.0, pace=1.0):
        for _ in range(seconds):
            await self.put_second(pace)
            while not lag_s and run_alone(self.buffer.work(0.0)):
                pass
        while lag_s and run_alone(self.buffer.work(lag_s)):
            pass

    async def put_second(self, pace=1.0, lost_s=0.0):
        self.now_s += 1 / pace + lost_s
        data, self._data = self._data[:MP3_BYTES_PER_S], self._data[MP3_BYTES_PER_S:]
        await self.buffer.put(Chunk(self._framer.feed(data), lost_s=lost_s, arrived_s=self.now_s))

    def edges_s(self):
        return [
            [it.start.timestamp() - EPOCH_S, it.end.timestamp() - EPOCH_S]
            for it in self.plays.values()
        ]

    def _pipeline(self, is_new):
        archiver = StreamArchiver("one", Config(), ArchiveWriter(), self.sounds.extend)
        self.pipeline = StreamPipeline(
            self.uptime, self.loops, RecognitionOptions(), DeadAir(), archiver, is_new
        )
        return self.pipeline

    def _note(self, updates):
        self.plays |= {it.play.id: it.play for it in updates}


@pytest.mark.parametrize("step_s", [3600, -3600])
async def test_a_step_of_the_system_clock_distorts_no_play(monkeypatch, step_s):
    station = SimulatedStation(
        monkeypatch, join(speech(1, 10), LONG, speech(2, 10), ALPHA, speech(3, 10))
    )
    await station.receive(40)
    station.step_s = step_s
    await station.receive(62)
    assert station.edges_s() == [
        pytest.approx(it, abs=0.3) for it in ([10, 70], [80 + step_s, 92 + step_s])
    ]


async def test_overload_sheds_the_deep_search_and_then_drops_audio_as_a_gap(monkeypatch):
    station = SimulatedStation(monkeypatch, join(LONG, speech(1, 20)))
    await station.receive(15)
    station.scheduler.is_shedding = True
    await station.receive(5, lag_s=5)
    assert (station.pipeline.recognizer.matcher.uses_deep_search, station.status.dropped_s) == (
        False,
        0,
    )
    await station.receive(25, lag_s=25)
    await station.receive(30)
    (gap,) = [span for span in station.uptime.close() if span.state == "overloaded"]
    assert [ms / 1000 - EPOCH_S for ms in (gap.start_ms, gap.end_ms)] == pytest.approx(
        [20, 46], abs=1
    )
    assert station.status.dropped_s == 25
    assert station.edges_s() == [pytest.approx(it, abs=0.5) for it in ([0, 20], [45, 60])]


async def test_the_scheduler_sheds_when_turns_come_late_and_resumes_well_under_that(monkeypatch):
    station, turns, were_shedding = SimulatedStation(monkeypatch, ALPHA), asyncio.Queue(), []

    def work(lag_s):
        yield turns.put_nowait(lag_s)

    task = SimpleNamespace(is_faster_than_real_time=False, takes_one_step=True, work=work)
    scheduler = Scheduler()
    running = asyncio.create_task(scheduler.run())
    await asyncio.sleep(0)
    for lag_s in 2, 4, 2, 0.5:
        scheduler.submit(task)
        station.now_s += lag_s
        assert await turns.get() == pytest.approx(lag_s)
        were_shedding.append(scheduler.is_shedding)
        station.now_s += 0.01  # past the scheduler's pause
    running.cancel()
    assert were_shedding == [False, True, True, False]


async def test_turns_that_are_due_together_run_each_stage_in_a_row_until_each_is_done():
    scheduler, done, all_done = Scheduler(), [], asyncio.Event()

    def task(name, steps):
        def work(_lag_s):
            for stage in steps.pop(0):
                yield done.append(f"{name}{stage}")
            if done[-1] == "b5":
                all_done.set()
            return bool(steps)

        return SimpleNamespace(is_faster_than_real_time=False, takes_one_step=True, work=work)

    for name, steps in ("a", ["12"]), ("b", ["123", "45"]), ("c", ["1"]):
        scheduler.submit(task(name, steps))
    running = asyncio.create_task(scheduler.run())
    await all_done.wait()
    running.cancel()
    assert done == ["a1", "b1", "c1", "a2", "b2", "b3", "b4", "b5"]


@pytest.mark.parametrize(("load", "is_dropped"), [(1.3, False), (3.0, True)])
async def test_a_few_stations_that_fall_behind_together_are_seen_as_overload(
    monkeypatch, load, is_dropped
):
    clock, scheduler = SimpleNamespace(now_s=0.0), Scheduler()
    monkeypatch.setattr(
        "monitor.daemon.worker.scheduler.time", SimpleNamespace(monotonic=lambda: clock.now_s)
    )
    behind_s, dropped = [], []

    class Station:
        """Its audio comes in real time. Shedding halves its cost, and a long lag drops it."""

        is_faster_than_real_time, done_s, until_s = False, -2.0, None
        takes_one_step = property(lambda self: clock.now_s - self.done_s <= BUFFER.step_s)

        def work(self, lag_s):
            if self.until_s is None:
                self.until_s = clock.now_s = max(clock.now_s, self.done_s + 2)
                behind_s.append(self.until_s - self.done_s)
                if lag_s > SCHEDULER.drop_lag_s:
                    self.done_s = self.until_s
                    dropped.append(self)
            yield
            step_s = min(self.until_s - self.done_s, BUFFER.step_s)
            self.done_s += step_s
            clock.now_s += step_s * load / 8 / (1 + scheduler.is_shedding)
            if self.done_s < self.until_s - 1e-6:
                return True
            self.until_s = None
            scheduler.submit(self)
            return False

    for _ in range(8):
        scheduler.submit(Station())
    running = asyncio.create_task(scheduler.run())
    while clock.now_s < 300 and not running.done():  # noqa: ASYNC110
        await asyncio.sleep(0.01)
    running.cancel()
    assert bool(dropped) == is_dropped
    assert max(behind_s) < (1.5 * SCHEDULER.drop_lag_s if is_dropped else 8)


async def test_a_crash_at_any_moment_leaves_no_lost_audio_on_record_as_heard(monkeypatch):
    station = SimulatedStation(monkeypatch, speech(1, 80))
    await station.receive(40)
    station.now_s += 15
    hole_ms = 1000 * (EPOCH_S + 42), 1000 * (EPOCH_S + 54)
    for _ in range(35):
        await station.receive(1)
        assert [gap.duration_s for gap in gaps_in(station.uptime.close(), *hole_ms)] == [12]
    assert station.uptime.current.end_ms > 1000 * (EPOCH_S + 80)


async def test_a_short_play_is_announced_before_its_time_counts_as_heard(monkeypatch):
    station = SimulatedStation(monkeypatch, join(speech(1, 10), IDENT, speech(2, 20)))
    while station.uptime.current.end_ms < 1000 * (EPOCH_S + 11):
        await station.receive(1)
    assert [it.track for it in station.plays.values()] == ["ident"]


async def test_a_trickle_of_audio_ends_the_connection(monkeypatch):
    with pytest.raises(StreamError, match="trickle"):
        await SimulatedStation(monkeypatch, LONG).receive(10, pace=0.1)


async def test_dead_air_is_dated_from_its_start_to_its_end(monkeypatch):
    station = SimulatedStation(monkeypatch, join(speech(1, 10), sound.silence(30), speech(2, 10)))
    await station.receive(50)
    (gap,) = [span for span in station.uptime.close() if span.state == "silent"]
    assert [ms / 1000 - EPOCH_S for ms in (gap.start_ms, gap.end_ms)] == pytest.approx(
        [10, 40], abs=0.5
    )


def test_waits_double_with_jitter_up_to_a_limit_and_start_over_after_success():
    policy, waits_s = RetryPolicy(1, random.Random(1)), []
    for lasted_s in [0] * 9 + [60]:
        policy.note_end(0, 0, lasted_s, 0)
        waits_s.append(policy.next(0)[1])
    for wait_s, longest_s in zip(waits_s, [1, 2, 4, 8, 16, 30, 30, 30, 30, 0.5], strict=True):
        assert longest_s / 2 <= wait_s <= longest_s
    assert len(set(waits_s)) == len(waits_s)


async def test_an_inverted_channel_is_no_dead_air_and_shows_in_the_status(monkeypatch):
    parts = upright(speech(1, 5)), inverted(sound.cut(LONG, 0, 45)), upright(speech(2, 20))
    station = SimulatedStation(monkeypatch, np.concatenate(parts, axis=1), encode_stereo)
    await station.receive(48)
    assert (station.status.is_channel_inverted, station.status.level_dbfs > -30) == (True, True)
    await station.receive(21)
    assert not station.status.is_channel_inverted
    assert station.edges_s() == [pytest.approx([5, 50], abs=0.4)]
    assert "silent" not in {span.state for span in station.uptime.close()}


async def test_audio_from_before_missing_segments_keeps_its_time(monkeypatch):
    audio = join(speech(1, 10), sound.cut(LONG, 0, 12), speech(2, 30))
    station = SimulatedStation(monkeypatch, audio, partial(encode, rate_hz=44100))
    await station.receive(20)
    for lost_s in 0, 0, 6:  # they are decoded in one step
        await station.put_second(lost_s=lost_s)
    await station.receive(25)
    assert station.edges_s() == [pytest.approx([10, 22], abs=0.4)]


async def test_a_failure_in_a_shared_turn_ends_only_its_own_station(monkeypatch):
    broken, whole = (SimulatedStation(monkeypatch, join(ALPHA, speech(1, 20))) for _ in range(2))
    broken.pipeline.meter = None  # which fails in a stage after the first
    for _ in range(30):
        working = [it for it in (broken, whole) if not it.buffer.has_failed]
        for station in working:
            await station.put_second()
        run_together([station.buffer.work(0.0) for station in working])
    assert whole.edges_s() == [pytest.approx([0, 12], abs=0.4)]
    with pytest.raises(StreamError, match="internal error"):
        await broken.put_second()
