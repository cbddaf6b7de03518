"""The report on ads that are louder than the programme around them."""

from collections.abc import AsyncIterator
from dataclasses import replace

import numpy as np

from monitor.audio.loudness import STEP_S, integrated_lufs
from monitor.base.text import counted
from monitor.reports.plays import play_row
from monitor.reports.scope import ReportScope
from monitor.reports.settings import LOUD_ADS
from monitor.reports.table import Row, Table
from monitor.store.plays.play import Play, from_ms, to_ms
from monitor.store.plays.selection import PlaySelection

_PLAY_COLUMNS = ("station", "start", "track", "title", "duration_s", "loudness_lufs")
_COLUMNS = (*_PLAY_COLUMNS, "programme_lufs", "louder_lu", "id")


async def loudness_report(scope: ReportScope, least_lu: float = LOUD_ADS.default_least_lu) -> Table:
    """Return the ads, or the chosen kinds, that were this much louder than the programme."""
    selection = replace(scope.selection, kinds=scope.selection.kinds or ["ad"])
    notes = await scope.notes()

    async def pages() -> AsyncIterator[list[Row]]:
        count = compared = 0
        async for plays in scope.log.plays.pages(selection):
            count, rows = count + len(plays), list[Row]()
            for play in plays:
                if (
                    play.loudness_lufs is None
                    or (lufs := await _programme_lufs(scope, play)) is None
                ):
                    continue
                compared, louder_lu = compared + 1, round(play.loudness_lufs - lufs, 1)
                if louder_lu >= least_lu:
                    own = play_row(play, scope.zone, _PLAY_COLUMNS)
                    rows.append(
                        {**own, "programme_lufs": lufs, "louder_lu": louder_lu, "id": play.id}
                    )
            yield [{name: row[name] for name in _COLUMNS} for row in rows]
        if compared < count:
            notes.append(
                f"Of {counted(count, 'play')}, {count - compared:,} could not be compared: the "
                "station's loudness was not measured then, or its levels have expired."
            )

    return Table("loudness", _COLUMNS, pages(), (), notes, "No louder ads among those compared.")


async def _programme_lufs(scope: ReportScope, play: Play) -> float | None:
    """Return the loudness of what aired before and after a play's break of ads and jingles."""
    reach_ms = 1000 * LOUD_ADS.reach_s
    first_ms, until_ms = to_ms(play.start) - reach_ms, to_ms(play.end) + reach_ms
    powers = await scope.log.loudness.powers(play.station, first_ms, until_ms)
    around = PlaySelection(
        *([play.station], (), ["ad", "jingle"], from_ms(first_ms - reach_ms), from_ms(until_ms)),
        has_present_details=scope.selection.has_present_details,
    )
    for spot in play, *await scope.log.plays.all(around):
        first, end = (
            round((to_ms(it) - first_ms) / 1000 / STEP_S) for it in (spot.start, spot.end)
        )
        powers[max(first, 0) : max(end, 0)] = np.nan
    before, after = (
        it[~np.isnan(it)] for it in np.split(powers, [round(LOUD_ADS.reach_s / STEP_S)])
    )
    steps = round(LOUD_ADS.programme_s / STEP_S)
    programme = np.concatenate([before[-steps:], after[:steps]])
    return (
        integrated_lufs(programme)
        if len(programme) * STEP_S >= LOUD_ADS.least_programme_s
        else None
    )
