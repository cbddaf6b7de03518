"""How the system clock was set when each recent live play was dated."""

import time
from functools import cache
from pathlib import Path
from typing import NamedTuple

from monitor.store.database.database import Database, upsert
from monitor.store.plays.play import Play, to_ms
from monitor.store.plays.settings import CLOCK_STEPS

_BOOT_ID_PATH = Path("/proc/sys/kernel/random/boot_id")
_COLUMNS = "station", "play", "boot", "booted_ms", "uptime_ms"


class ClockSetting(NamedTuple):
    """How a machine's clock is set. Two settings of one boot differ by the steps between them."""

    boot: str
    booted_ms: int
    """When the machine booted, by the clock as it is set."""


def present_clock_setting() -> ClockSetting | None:
    """Return None on a system that does not name its boots."""
    if not (boot := _boot_id()):
        return None
    # Unlike the monotonic clock, this one runs on while the machine sleeps.
    uptime_s = time.clock_gettime(time.CLOCK_BOOTTIME)
    return ClockSetting(boot, round(1000 * (time.time() - uptime_s)))


class ClockTable:
    """Stores the clock setting of each station's recent live rows, so that it outlasts a kill."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, row: Play, clock: ClockSetting) -> None:
        """Store a row's setting, and forget the station's old ones."""
        uptime_ms = to_ms(row.start) - clock.booted_ms
        await self._database.execute(
            "DELETE FROM play_clocks WHERE station = ? AND (boot != ? OR uptime_ms < ?)",
            [row.station, clock.boot, uptime_ms - CLOCK_STEPS.remembered_ms],
        )
        await self._database.execute(
            upsert("play_clocks", _COLUMNS, _COLUMNS[:2]), [row.station, row.id, *clock, uptime_ms]
        )

    async def of(self, row: Play) -> ClockSetting | None:
        sql = "SELECT boot, booted_ms FROM play_clocks WHERE station = ? AND play = ?"
        found = await self._database.fetch(sql, [row.station, row.id])
        return ClockSetting(*found[0]) if found else None

    async def across_steps(self, station: str, clock: ClockSetting) -> dict[str, ClockSetting]:
        """Return, by row id, the settings that are a step away from `clock`."""
        margin_ms = CLOCK_STEPS.least_step_ms
        found = await self._database.fetch(
            "SELECT play, booted_ms FROM play_clocks "
            "WHERE station = ? AND boot = ? AND booted_ms NOT BETWEEN ? AND ?",
            [station, clock.boot, clock.booted_ms - margin_ms, clock.booted_ms + margin_ms],
        )
        return {row_id: ClockSetting(clock.boot, booted_ms) for row_id, booted_ms in found}


@cache
def _boot_id() -> str:
    try:
        return _BOOT_ID_PATH.read_text().strip()
    except OSError:
        return ""
