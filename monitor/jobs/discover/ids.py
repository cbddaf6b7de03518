"""Gives repeated audio the id that it had in an earlier search."""

import hashlib
from collections import defaultdict
from collections.abc import Mapping, Sequence
from functools import cached_property

from monitor.jobs.discover.settings import ITEMS
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.repeats.settings import DISCOVERY
from monitor.recognition.repeats.shared_audio import shared_audio
from monitor.store.catalog.peak_format import decode_peaks
from monitor.store.plays.discoveries import ID_PREFIX, DiscoveredItem


class ItemIdAssigner:
    """Gives repeated audio the id that it had in an earlier search, or else a new one."""

    def __init__(self, known: Sequence[DiscoveredItem], peaks: Mapping[str, bytes]) -> None:
        """`known` holds the earlier items, in the order in which they were found."""
        self._known, self._peaks = known, peaks
        self._free = dict(enumerate(known))
        self._numbers_at: dict[tuple[str, int], list[int]] = defaultdict(list)
        for number, item in self._free.items():
            for cell in _start_cells(item):
                self._numbers_at[cell].append(number)

    def ids_for(self, found: Sequence[tuple[DiscoveredItem, bytes]]) -> list[str]:
        """Return each item's id: an earlier item's, if it has the same airing or audio."""
        by_airing = [self._id_by_airing(item) for item, _ in found]
        return [
            known_id or self._id_by_audio(item, peaks) or _new_id(item)
            for known_id, (item, peaks) in zip(by_airing, found, strict=True)
        ]

    def _id_by_airing(self, item: DiscoveredItem) -> str:
        near = {number for cell in _start_cells(item) for number in self._numbers_at.get(cell, ())}
        for number in sorted(near & self._free.keys(), reverse=True):
            if _are_alike(item, self._free[number]):
                return self._free.pop(number).id
        return ""

    def _id_by_audio(self, item: DiscoveredItem, peaks: bytes) -> str:
        if not (peaks and self._free):
            return ""
        for shared in shared_audio(self._index, decode_peaks(peaks), item.duration_s):
            number, lacking_s = int(shared.track.id), item.duration_s - shared.heard_s
            is_same = (
                lacking_s < DISCOVERY.same_length_s and shared.mean_fit >= DISCOVERY.least_mean_fit
            )
            if is_same and number in self._free and _are_alike(item, self._free[number]):
                return self._free.pop(number).id
        return ""

    @cached_property
    def _index(self) -> Index:
        tracks = [
            TrackPeaks(number, str(number), "item", item.duration_s, decode_peaks(peaks))
            for number, item in enumerate(self._known)
            if (peaks := self._peaks.get(item.id))
        ]
        return Index.of(tracks) if tracks else Index()


def _new_id(item: DiscoveredItem) -> str:
    first = item.airings[0]
    name = f"{item.type}/{first.station}/{first.start_ms}/{item.duration_s}"
    return ID_PREFIX + hashlib.sha256(name.encode()).hexdigest()[:8]


def _are_alike(one: DiscoveredItem, other: DiscoveredItem) -> bool:
    has_same_length = abs(one.duration_s - other.duration_s) < ITEMS.edge_tolerance_ms / 1000
    return one.type == other.type and (has_same_length or one.type != "repeat")


def _start_cells(item: DiscoveredItem) -> set[tuple[str, int]]:
    """Return two (station, time cell) keys for each airing, so that close starts share one."""
    return {
        (it.station, it.start_ms // ITEMS.edge_tolerance_ms + n)
        for it in item.airings
        for n in (0, 1)
    }
