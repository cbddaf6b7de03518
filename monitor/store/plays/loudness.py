"""The level of each tenth of a second, on the stations whose loudness is measured."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from monitor.audio.loudness import ABSOLUTE_GATE_LUFS, STEP_S, integrated_lufs, lufs_of, power_of
from monitor.base.arrays import Float64s
from monitor.store.database.database import Database, upsert
from monitor.store.plays.settings import LOUDNESS

_STEP_MS = round(1000 * STEP_S)
# A level is a byte: 0 for silence, or else this many LU for each count above the absolute gate.
_LU_PER_COUNT = 0.3


@dataclass(frozen=True, slots=True)
class LoudnessBlock:
    """A station's sound level in each tenth of a second, for half a minute or less."""

    station: str
    start_ms: int
    levels: bytes

    @classmethod
    def of(cls, station: str, start_ms: int, powers: Float64s) -> "LoudnessBlock":
        counts = np.rint((lufs_of(powers) - ABSOLUTE_GATE_LUFS) / _LU_PER_COUNT)
        return cls(station, start_ms, counts.clip(0, 255).astype(np.uint8).tobytes())


class LoudnessTable:
    """Stores stations' sound levels, from which the loudness of any past period follows."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def put(self, blocks: Sequence[LoudnessBlock]) -> None:
        sql = upsert("loudness", ["station", "start_ms", "levels"], ["station", "start_ms"])
        await self._database.execute_many(
            sql, [(it.station, it.start_ms, it.levels) for it in blocks]
        )

    async def expire(self, now_ms: int) -> None:
        sql = "DELETE FROM loudness WHERE start_ms < ?"
        await self._database.execute(sql, [now_ms - LOUDNESS.kept_days * 86_400_000])

    async def powers(self, station: str, start_ms: int, end_ms: int) -> Float64s:
        """Return the power of each step of a period. It is NaN where nothing was measured."""
        powers = np.full(max(end_ms - start_ms, 0) // _STEP_MS, np.nan)
        for block_ms, levels in await self._database.fetch(
            "SELECT start_ms, levels FROM loudness "
            "WHERE station = ? AND start_ms > ? AND start_ms < ? ORDER BY start_ms",
            [station, start_ms - 1000 * LOUDNESS.block_s, end_ms],
        ):
            first = round((block_ms - start_ms) / _STEP_MS)
            counts = np.frombuffer(levels, np.uint8)[max(-first, 0) : max(len(powers) - first, 0)]
            own = power_of(ABSOLUTE_GATE_LUFS + _LU_PER_COUNT * counts) * (counts > 0)
            powers[max(first, 0) :][: len(own)] = own
        return powers

    async def lufs(self, station: str, start_ms: int, end_ms: int) -> float | None:
        """Return a period's integrated loudness, or None unless nearly all of it was measured."""
        powers = await self.powers(station, start_ms, end_ms)
        known = powers[~np.isnan(powers)]
        is_measured = len(known) >= LOUDNESS.least_measured_share * len(powers)
        return integrated_lufs(known) if is_measured else None
