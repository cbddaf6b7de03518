"""How live plays reach the log. A play's id begins with the name of its connection."""

from dataclasses import replace

import pytest

from monitor.base.errors import StorageError
from monitor.daemon.backlog import FILE_NAME
from monitor.daemon.log_writer import LogWriter
from monitor.daemon.messages import PlayUpdate, WorkerReport
from monitor.store.catalog.store import CatalogStore
from monitor.store.plays import corrections
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge import placements
from monitor.store.plays.selection import PlaySelection
from monitor.store.plays.settings import MERGE
from tests.support.records import at, play

START = at("2026-11-05T10:00")


class Log:
    def __init__(self, log, log_writer):
        self.log, self._log_writer = log, log_writer

    async def hear(self, *plays):
        for update in plays:
            self._log_writer.add(WorkerReport([PlayUpdate(update, update.id[0], is_early=True)]))
            await self._log_writer.close()

    async def lose_worker(self, *unwritten):
        self._log_writer.add(WorkerReport([PlayUpdate(it, it.id[0], True) for it in unwritten]))
        self._log_writer.interrupt(["one"])
        await self._log_writer.close()

    async def rows(self):
        return {
            it.id: (it.status, *((edge - START).total_seconds() for edge in (it.start, it.end)))
            for it in await self.log.plays.all(PlaySelection(includes_void=True))
        }


@pytest.fixture
async def log(location):
    async with PlayLog.open(location) as opened, CatalogStore.open(location) as catalog:
        yield Log(opened, LogWriter(opened, catalog, location.data_dir, lambda _: None))


def part(play_id, start, track_span_s, whole_s=30, **fields):
    first_s, last_s = track_span_s
    fields |= {"id": play_id, "track_start_s": first_s, "track_duration_s": whole_s}
    return play(f"2026-11-05T10:{start}", length_s=last_s - first_s, **fields)


async def test_an_ad_that_airs_twice_across_a_reconnect_is_two_plays(log):
    await log.hear(part("a-1", "00:00", (0, 30)), part("a-2", "00:30", (0, 6), status="playing"))
    await log.hear(part("b-1", "00:32", (22, 30)), part("b-2", "00:40", (0, 30)))
    assert await log.rows() == {"a-1": ("ended", 0, 30), "a-2": ("ended", 30, 60)}


@pytest.mark.parametrize("is_written", [True, False])
@pytest.mark.parametrize(("last_s", "status"), [(28, "interrupted"), (30, "ended")])
async def test_a_dead_workers_play_has_ended_if_its_track_had(log, is_written, last_s, status):
    heard = part("a-1", "00:00", (0, last_s), status="playing")
    await log.hear(*[heard] * is_written)
    await log.lose_worker(*[heard] * (not is_written))
    assert await log.rows() == {"a-1": (status, 0, last_s)}


async def test_a_replayed_jingle_that_was_first_dated_late_gives_up_its_row(log):
    await log.hear(part("a-1", "00:00", (0, 5), 5), part("b-1", "00:06", (0, 5), 5))
    await log.hear(part("b-1", "00:00", (0, 5), 5))
    assert await log.rows() == {"a-1": ("ended", 0, 5), "b-1": ("void", 6, 11)}


async def test_a_play_that_a_fast_stream_keeps_dating_back_passes_others_by(log, monkeypatch):
    monkeypatch.setattr(placements, "MERGE", replace(MERGE, provisional_s=0))
    await log.hear(part("a-1", "00:30", (0, 30)))
    await log.hear(*(part("b-1", start, (0, 30)) for start in ("01:30", "00:31", "00:00")))
    assert await log.rows() == {"a-1": ("ended", 30, 60), "b-1": ("ended", 0, 30)}


async def test_a_rest_that_was_first_taken_for_another_version_gives_up_its_row(log):
    rest = part("b-1", "00:12", (12, 30), track="south", status="playing")
    await log.hear(part("a-1", "00:00", (0, 10), track="south", status="interrupted"))
    await log.hear(replace(rest, track="north"), rest, replace(rest, status="ended"))
    assert await log.rows() == {"a-1": ("ended", 0, 30), "b-1": ("void", 12, 30)}


async def test_a_fade_out_that_an_edge_behind_plays_again_moves_no_end(log):
    await log.hear(part("a-1", "00:00", (0, 190), 200), part("b-1", "03:20", (170, 190.5), 200))
    assert await log.rows() == {"a-1": ("ended", 0, 190)}


async def test_an_operators_void_holds_for_the_rest_of_the_airing_and_no_longer(log):
    await log.hear(part("a-1", "00:00", (0, 40), 200, status="playing"))
    await corrections.void(log.log, "a-1", "a rehearsal")
    rest = part("b-1", "00:42", (42, 200), 200, status="playing")
    await log.hear(rest, rest, replace(rest, status="ended"), part("b-2", "03:20", (0, 200), 200))
    assert await log.rows() == {"a-1": ("void", 0, 40), "b-2": ("ended", 200, 400)}


async def test_a_rest_that_proves_to_be_another_track_leaves_the_earlier_row_as_it_was(log):
    rest = part("b-1", "00:12", (12, 20), track="south", status="playing")
    await log.hear(part("a-1", "00:00", (0, 10), track="south", status="interrupted"), rest)
    assert await log.rows() == {"a-1": ("playing", 0, 20)}
    await log.hear(replace(rest, track="north", status="ended"))
    assert await log.rows() == {"a-1": ("interrupted", 0, 10), "b-1": ("ended", 12, 20)}


async def test_a_late_update_from_a_lost_connection_does_not_close_the_play(log):
    first = part("a-1", "00:00", (0, 10), status="playing")
    await log.hear(first, part("b-1", "00:12", (12, 20), status="playing"))
    await log.hear(replace(first, status="interrupted"))
    assert await log.rows() == {"a-1": ("playing", 0, 20)}


async def test_an_update_whose_commit_failed_is_applied_in_full_when_retried(log, monkeypatch):
    async def fail(_spans):
        raise StorageError("the disk is full")

    await log.hear(part("a-1", "00:00", (0, 30)))
    with monkeypatch.context() as patch:
        patch.setattr(log.log.history, "put", fail)
        await log.hear(part("a-1", "00:00", (0, 20)))
    assert await log.rows() == {"a-1": ("ended", 0, 30)}
    await log.hear(part("a-2", "01:00", (0, 30)))
    assert await log.rows() == {"a-1": ("ended", 0, 20), "a-2": ("ended", 60, 90)}


async def test_a_spool_file_that_cannot_be_removed_stops_no_play(log, location):
    (location.data_dir / FILE_NAME).mkdir(parents=True)
    await log.hear(part("a-1", "00:00", (0, 30)), part("a-2", "01:00", (0, 30)))
    assert await log.rows() == {"a-1": ("ended", 0, 30), "a-2": ("ended", 60, 90)}


async def test_a_rest_that_was_first_dated_late_moves_to_its_own_airing(log):
    cut = part("a-2", "00:30", (0, 6), status="interrupted")
    await log.hear(part("a-1", "00:00", (0, 30)), cut, part("b-1", "00:40", (22, 30)))
    await log.hear(part("b-1", "00:22", (22, 30)), part("b-2", "00:30", (0, 30)))
    assert await log.rows() == {"a-1": ("ended", 0, 30), "a-2": ("ended", 30, 60)}
