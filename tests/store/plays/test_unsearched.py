"""The table of the airtime whose search on disk was put off."""

from dataclasses import replace

from monitor.store.plays.log import PlayLog
from monitor.store.plays.unsearched import UnsearchedPeriod


async def test_an_hour_of_skipped_talk_stays_one_row_even_if_the_archive_lacks_it(location):
    hour = UnsearchedPeriod("one", 0, 3_600_000)
    async with PlayLog.open(location) as log, log.transaction():
        starts_ms = range(0, hour.end_ms, 12_000)
        await log.unsearched.add(UnsearchedPeriod("one", it, it + 7_000) for it in starts_ms)
        assert await log.unsearched.pending("", 2**50, 9) == [replace(hour, end_ms=3_595_000)]
        for start_ms in range(0, hour.end_ms, 60_000):
            minute = start_ms, start_ms + 60_000
            await log.unsearched.mark_searched(UnsearchedPeriod("one", *minute), [minute])
        rows = await log.database.fetch("SELECT start_ms, end_ms, is_pending FROM unsearched")
    assert [tuple(row) for row in rows] == [(0, hour.end_ms, 0)]
