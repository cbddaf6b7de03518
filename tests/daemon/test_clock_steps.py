"""A step of the system clock between two connections neither doubles a play nor hides one."""

import time
from dataclasses import replace
from datetime import timedelta

import pytest

from monitor.daemon.backlog import FILE_NAME, Backlog
from monitor.daemon.log_writer import LogWriter
from monitor.daemon.messages import PlayUpdate, WorkerReport
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays import corrections
from monitor.store.plays.clocks import ClockSetting, present_clock_setting
from monitor.store.plays.log import PlayLog
from monitor.store.plays.selection import PlaySelection
from tests.support.records import at, play

START = at("2026-11-05T10:00")
STEPS_S = 3600, -3600, 25, -3


def heard(play_id, began_s, track_span_s, status, step_s=0, boot="first"):
    """Return an update of a 30 s track that truly began at `began_s`, by a clock `step_s` off."""
    first_s, last_s = track_span_s
    fields = {"id": play_id, "track_start_s": first_s, "track_duration_s": 30, "status": status}
    part = play("2026-11-05T10:00", length_s=last_s - first_s, **fields)
    shift = timedelta(seconds=began_s + first_s + step_s)
    part = replace(part, start=part.start + shift, end=part.end + shift)
    return PlayUpdate(part, play_id[0], True, clock=ClockSetting(boot, 1000 * step_s))


@pytest.fixture
async def log(location):
    async with PlayLog.open(location) as opened:
        yield opened


@pytest.fixture
async def live(log, location):
    """Run one life of a log writer, which commits each update by itself."""
    async with CatalogStore.open(location) as catalog:

        async def run(*updates):
            writer = LogWriter(log, catalog, location.data_dir, lambda _: None)
            await writer.recover()
            await writer.close()
            for update in updates:
                writer.add(WorkerReport([update]))
                await writer.close()

        yield run


async def rows(log):
    return {
        it.id: (it.status, *((edge - START).total_seconds() for edge in (it.start, it.end)))
        for it in await log.plays.all(PlaySelection(includes_void=True))
    }


@pytest.mark.parametrize("step_s", STEPS_S)
async def test_a_play_goes_on_in_its_row_after_a_step_and_a_restart(log, live, step_s):
    await live(heard("a-1", 0, (0, 10), "playing"))
    await live(*(heard("b-1", 0, (12, until_s), "playing", step_s) for until_s in (15, 20)))
    assert await rows(log) == {"a-1": ("playing", 0, 20)}
    await live(heard("c-1", 0, (22, 30), "ended", step_s))
    assert await rows(log) == {"a-1": ("ended", 0, 30)}


@pytest.mark.parametrize("step_s", STEPS_S)
async def test_parts_that_waited_in_the_spool_file_are_joined(log, live, location, step_s):
    backlog = Backlog()
    backlog.add(
        [heard("a-1", 0, (0, 10), "playing"), heard("b-1", 0, (12, 30), "ended", step_s)], []
    )
    location.data_dir.mkdir(exist_ok=True)
    backlog.save(location.data_dir / FILE_NAME)
    await live()
    assert await rows(log) == {"a-1": ("ended", 0, 30)}


async def test_an_airing_in_time_that_the_clock_repeats_is_a_play_of_its_own(log, live):
    await live(heard("a-1", 0, (0, 30), "ended"))
    await live(heard("b-1", 3600, (0, 20), "playing", step_s=-3600))
    await live()
    assert await rows(log) == {"a-1": ("ended", 0, 30), "b-1": ("interrupted", 0, 20)}


async def test_an_operators_void_holds_across_a_step(log, live):
    await live(heard("a-1", 0, (0, 10), "interrupted"))
    await corrections.void(log, "a-1", "a rehearsal")
    await live(heard("b-1", 0, (12, 30), "ended", step_s=3600))
    assert await rows(log) == {"a-1": ("void", 0, 10)}


async def test_a_reboot_is_not_taken_for_a_step(log, live):
    await live(heard("a-1", 0, (0, 10), "playing"))
    after_reboot = ClockSetting("second", 600_000)
    await live(replace(heard("b-1", 0, (20, 30), "ended"), clock=after_reboot))
    assert await rows(log) == {"a-1": ("ended", 0, 30)}


async def test_a_rows_setting_is_forgotten_after_a_day(log, live):
    old, recent, new = (heard(f"a-{hours}", hours * 3600, (0, 30), "ended") for hours in (0, 2, 25))
    await live(old, recent, new)
    assert [await log.clocks.of(it.play) for it in (old, recent)] == [None, recent.clock]


def test_the_setting_moves_with_a_step_and_not_with_time(monkeypatch):
    def setting_at(epoch_s, uptime_s):
        monkeypatch.setattr(time, "time", lambda: epoch_s)
        monkeypatch.setattr(time, "clock_gettime", {time.CLOCK_BOOTTIME: uptime_s}.get)
        return present_clock_setting()

    assert setting_at(5000, 100) == setting_at(5060, 160)
    assert setting_at(5060, 100).booted_ms - setting_at(5000, 100).booted_ms == 60_000
