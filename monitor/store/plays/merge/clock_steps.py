"""Keeps an airing in one row when the system clock steps between two hearings of it."""

from dataclasses import replace
from datetime import datetime, timedelta

from monitor.store.plays.clocks import ClockSetting
from monitor.store.plays.log import PlayLog
from monitor.store.plays.merge.comparison import same_airing_among
from monitor.store.plays.merge.hearing import Hearing
from monitor.store.plays.merge.placements import Placements
from monitor.store.plays.play import Play
from monitor.store.plays.selection import PlaySelection


async def clock_of_airing(
    log: PlayLog, hearing: Hearing, placements: Placements, period: tuple[datetime, datetime]
) -> ClockSetting | None:
    """Return the clock setting of the row that has a hearing's airing, if a step lies between.

    The hearing is compared with the rows that would start in `period` had the clock not stepped.
    """
    play, own = hearing.play, hearing.clock
    if own is None or not (clocks := await log.clocks.across_steps(play.station, own)):
        return None
    rows: dict[str, Play] = {}
    # Readings of one setting differ by a millisecond or so, and need only one query.
    for clock in {it.booted_ms // 1000: it for it in (*clocks.values(), own)}.values():
        start, end = (edge + _step(own, clock) for edge in period)
        selection = PlaySelection([play.station], start=start, end=end, includes_void=True)
        for row in await log.plays.all(selection):
            rows[row.id] = _moved(row, _step(clocks.get(row.id, own), own))
    apart = {play.id, *placements.other_airings(hearing, rows)}
    others = [row for row in rows.values() if row.id not in apart]
    # A void row counts too, since an operator's decision holds for the rest of its airing.
    for candidates in [row for row in others if row.status != "void"], others:
        if same := same_airing_among(candidates, play, hearing.may_continue):
            return clocks.get(same.id)
    return None


def dated_by(clock: ClockSetting | None, hearing: Hearing) -> Hearing:
    """Return the hearing with the times that another setting of the clock would have given it."""
    if clock is None or hearing.clock is None or clock == hearing.clock:
        return hearing
    return replace(hearing, play=_moved(hearing.play, _step(hearing.clock, clock)), clock=clock)


def _step(old: ClockSetting, new: ClockSetting) -> timedelta:
    return timedelta(milliseconds=new.booted_ms - old.booted_ms)


def _moved(play: Play, step: timedelta) -> Play:
    return replace(play, start=play.start + step, end=play.end + step)
