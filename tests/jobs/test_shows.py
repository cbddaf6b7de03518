"""Shows in a backfill and in a saved scan, with the recogniser's part made up."""

from dataclasses import replace
from pathlib import Path

from monitor.jobs.backfill import job, search
from monitor.jobs.indexes import IndexOpener
from monitor.jobs.scan.analysis import FileAnalysis
from monitor.jobs.scan.job import Scan, plays_of
from monitor.jobs.scan.storage import save_scans
from monitor.store.archive.block_store import Archive
from monitor.store.plays.play import to_ms
from tests.support.hearings import moment, part
from tests.support.records import play
from tests.support.sound import ALPHA, BRAVO, join, speech


def scan_of(start_s, end_s, *plays):
    return Scan(Path(), "one", moment(start_s), moment(end_s), list(plays), FileAnalysis())


async def test_a_show_across_two_files_holds_the_songs_of_both_under_its_logged_id(past):
    first = part(0, (0, 600), 1200, "mix", kind="show")
    scans = [
        scan_of(0, 600, part(-0.5, (0, 200)), first),
        scan_of(600, 1500, part(600, (600, 1200), 1200, "mix", kind="show"), part(700, (0, 200))),
    ]
    assert [it.within for it in plays_of(scans)] == [first.id, "", first.id]
    await past.log.plays.put([replace(first, id="live-row")])
    saved = await save_scans(past.log, scans, {})
    assert [it.within for it in saved.plays] == ["live-row", "", "live-row"]


async def test_backfill_searches_a_show_fully_and_adds_the_songs_inside_it(past):
    await past.air(join(speech(1, 5), ALPHA, BRAVO, speech(2, 5)))
    # Its track is not in the catalog, so the archive cannot show that it aired.
    show = play(moment(4), "mix", length_s=14, kind="show", confidence=1.0)
    await past.log.plays.put([show])
    await past.add(alpha=ALPHA)
    (hour,) = job._hours_within(past.config.data_dir, wanted := job.ArchiveSelection())
    assert (await job._period(past.config, past.log, hour, wanted, 0)).filled_ms == ()
    (found,) = (await past.backfill()).findings
    assert (found.outcome, found.play.within) == ("added", show.id)
    assert await past.spans() == [("mix", 4, 18), ("alpha", 5, 17)]


async def test_backfill_reads_on_for_a_show_that_starts_late_in_the_hour(past, monkeypatch):
    def heard(_peaks, _index, period):
        """A 20 minute show from 10:58, which breaks make 25 minutes long."""
        heard_s = min((period.end_ms - to_ms(moment(3480))) / 1000, 1500)
        show = part(3480, (0, heard_s * 0.8), 1200, "mix", kind="show")
        return [replace(show, end=moment(3480 + heard_s), duration_s=heard_s)] * (heard_s >= 360)

    monkeypatch.setattr(search, "plays_heard", heard)
    await past.add(kind="show", mix=ALPHA)
    tail_ms = await job._tail_ms(past.config, past.catalog, ["mix"])
    hour_ms = to_ms(moment(0)), to_ms(moment(3600))
    period = search.SearchPeriod("one", *hour_ms, past.config.options("normal"), (), tail_ms)
    (loaded,) = search.loaded_in_turn(Archive.under(past.config.data_dir).peaks, [period])
    (show,) = search.plays_starting_in(IndexOpener(past.config.location), loaded)
    assert show.duration_s == 1500
