"""What the catalog holds and what the stations air, as spectrogram peaks made from a seed."""

import random
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import PEAKS
from monitor.store.catalog.track import Track
from tests.benchmarks.simulation.settings import (
    BUSY_S,
    CATALOG_CHANGE_S,
    CATALOG_TRACKS,
    FIRST_AIRING_S,
    LAST_AIRING_END_S,
    ROUND_S,
    STATIONS,
)

_LENGTHS_S = {"song": (30, 60), "ad": (15, 30), "jingle": (5, 8)}
_KINDS = "song", "ad", "jingle", "ad"
_REPEATED_SHARE = 0.1
_PAUSES_S = 0.0, 0.0, 0.5, 4.0
_SURVIVING_PEAK_SHARE = 0.9


@dataclass(frozen=True)
class Airing:
    """One time that a station truly aired a track."""

    station: str
    track_number: int
    start_s: float
    end_s: float

    @property
    def track(self) -> str:
        return _track_id(self.track_number)


@dataclass(frozen=True)
class Programme:
    """The catalog and the broadcasts of one seed. Every process works out the same ones."""

    seed: int

    def catalog_at(self, at_s: float) -> range:
        """Return the numbers of the tracks that the catalog should have."""
        first = int((at_s - CATALOG_CHANGE_S) // ROUND_S) + 1
        return range(first, first + CATALOG_TRACKS)

    def track(self, number: int) -> Track:
        kind = _KINDS[number % len(_KINDS)]
        duration_s = random.Random(f"{self.seed} track {number}").uniform(*_LENGTHS_S[kind])
        return Track(_track_id(number), kind, f"Track {number}", duration_s=round(duration_s, 1))

    def track_peaks(self, number: int) -> Peaks:
        return _random_peaks(
            np.random.default_rng([self.seed, 0, number]), self.track(number).duration_s
        )

    def airings(self, station: str, round_number: int) -> list[Airing]:
        draw = random.Random(f"{self.seed} airings {station} {round_number}")
        round_s = round_number * ROUND_S
        # Not the oldest, which is about to go, nor the newest, which a full disk may have held up.
        numbers = self.catalog_at(round_s)[1:-2]
        airings, at_s = [], round_s + FIRST_AIRING_S + draw.uniform(0, 4)
        while True:
            is_repeated = airings and draw.random() < _REPEATED_SHARE
            number = airings[-1].track_number if is_repeated else draw.choice(numbers)
            end_s = at_s + self.track(number).duration_s
            if end_s > round_s + LAST_AIRING_END_S:
                return airings
            airings.append(Airing(station, number, at_s, end_s))
            at_s = end_s + draw.choice(_PAUSES_S)

    def aired_peaks(self, station: str, from_s: float, until_s: float) -> Peaks:
        """Return a station's peaks in a period. There are none outside a busy spell."""
        round_number = int(until_s // ROUND_S)
        if from_s >= round_number * ROUND_S + BUSY_S:
            return Peaks.empty()
        return _spell_peaks(self, station, round_number).between(from_s, until_s)


def moved(peaks: Peaks, by_s: float) -> Peaks:
    return Peaks(peaks.time_s + by_s, peaks.freq_hz, peaks.rank, peaks.prominence_db)


def _track_id(number: int) -> str:
    return f"track-{number}"


@lru_cache(len(STATIONS))
def _spell_peaks(programme: Programme, station: str, round_number: int) -> Peaks:
    draw = np.random.default_rng([programme.seed, 1, STATIONS.index(station), round_number])
    parts, at_s = [], round_number * ROUND_S
    for airing in programme.airings(station, round_number):
        peaks = programme.track_peaks(airing.track_number)
        parts.append(moved(_random_peaks(draw, airing.start_s - at_s), at_s))
        parts.append(moved(peaks[draw.random(len(peaks)) < _SURVIVING_PEAK_SHARE], airing.start_s))
        at_s = airing.end_s
    parts.append(moved(_random_peaks(draw, round_number * ROUND_S + BUSY_S - at_s), at_s))
    return Peaks.join(parts)


def _random_peaks(draw: np.random.Generator, duration_s: float) -> Peaks:
    count = int(duration_s * PEAKS.track_rank_limit)
    return Peaks(
        np.sort(draw.uniform(0, duration_s, count)),
        np.exp(draw.uniform(np.log(200), np.log(2500), count)).astype(np.float32),
        draw.integers(0, PEAKS.track_rank_limit, count, np.uint8),
        np.full(count, 30, np.uint8),
    )
