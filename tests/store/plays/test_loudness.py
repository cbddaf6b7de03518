"""Tests of the stored levels, from which a past period's loudness is worked out."""

import numpy as np

from monitor.audio.loudness import power_of
from monitor.store.plays.log import PlayLog
from monitor.store.plays.loudness import LoudnessBlock


async def test_a_period_has_a_loudness_if_it_was_measured_until_its_levels_expire(location):
    powers = power_of(np.full(300, -22.0))
    async with PlayLog.open(location) as log:
        await log.loudness.put([LoudnessBlock.of("one", at_ms, powers) for at_ms in (60, 30_060)])
        periods_ms = (0, 30_090), (20_000, 61_000), (40_000, 90_000), (5000, 5000)
        assert [await log.loudness.lufs("one", *it) for it in periods_ms] == [-22, -22, None, None]
        await log.loudness.expire(now_ms=10**12)
        assert await log.loudness.lufs("one", 0, 30_000) is None
