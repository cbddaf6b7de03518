"""Chooses one example of each repeated item, and recognises it on the timeline like a track."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.settings import PEAKS
from monitor.recognition.index.builder import TrackPeaks
from monitor.recognition.index.index import Index
from monitor.recognition.matching.airings import Airing
from monitor.recognition.matching.overlaps import Overlap, overlaps_of
from monitor.recognition.matching.recognizer import plays_in
from monitor.recognition.matching.settings import DEFAULT_LEAST_PLAY_S, RecognitionOptions
from monitor.recognition.repeats.clusters import Cluster, item_clusters
from monitor.recognition.repeats.pairs import pairs_in, postings_of, postings_outside
from monitor.recognition.repeats.settings import DISCOVERY
from monitor.recognition.repeats.shared_programmes import SharedProgramme, shared_programmes_in
from monitor.recognition.repeats.timeline import Interval, Timeline, merged

_Progress = Callable[[int, int], None]

_KIND = "item"
_ID_PREFIX = "\0"  # no catalog id contains this


@dataclass(frozen=True, slots=True)
class Repeat:
    """Unknown audio that aired more than once: its fingerprints, and the time of each airing."""

    peaks: Peaks
    duration_s: float
    airings: list[Interval]


class _Example(NamedTuple):
    """One broadcast of some repeated audio, whose fingerprints are used to find the others."""

    track: TrackPeaks
    occurrences: list[Interval]
    """The paired intervals of the item, including those of its versions of the same length."""
    within: Sequence[Overlap] = ()
    """Where it lies in the longer items that hold it."""


def find_repeats(
    timeline: Timeline, catalog: Index, least_s: float, progress: _Progress
) -> tuple[list[Repeat], list[SharedProgramme]]:
    """Return the repeated items of about `least_s` or longer, and the shared programmes.

    Items that are in `catalog` are left out. `progress` is called with the number of stretches
    searched and their total.
    """
    postings = postings_of(timeline)
    pairs = pairs_in(timeline, postings)
    if programmes := shared_programmes_in(timeline, pairs):
        redundant = merged(interval for programme in programmes for interval in programme.redundant)
        pairs = pairs_in(timeline, postings_outside(postings, redundant))
    del postings
    clusters = item_clusters(timeline, pairs)
    clusters = [
        it for it in clusters if it.clearest.length_s >= least_s - DISCOVERY.edge_allowance_s
    ]
    examples = _distinct_examples(timeline, clusters, catalog)
    found = (
        _airings_by_track(timeline, [it.track for it in examples], catalog, least_s, progress)
        if examples
        else {}
    )
    repeats = [
        Repeat(it.track.peaks, it.track.duration_s, airings)
        for it in examples
        if len(airings := _airings_of(it, found)) > 1
    ]
    return repeats, programmes


def _distinct_examples(
    timeline: Timeline, clusters: Sequence[Cluster], catalog: Index
) -> list[_Example]:
    """Return an example of each cluster that is not mostly a longer one or a catalog track."""
    tracks = [
        TrackPeaks(
            n,
            f"{_ID_PREFIX}{n}",
            _KIND,
            it.clearest.length_s,
            timeline.cut(it.clearest, PEAKS.track_rank_limit),
        )
        for n, it in enumerate(clusters)
    ]
    index, kept = Index.of(tracks), dict[str, _Example]()
    for cluster, track in zip(clusters, tracks, strict=True):
        shared = overlaps_of(index, track.id, track.peaks, track.duration_s)
        containing = [
            kept[it]
            for it in _containing_tracks(track, shared, DISCOVERY.least_mean_fit)
            if it in kept
        ]
        versions = [
            it
            for it in containing
            if it.track.duration_s - track.duration_s < DISCOVERY.same_length_s
        ]
        if versions:
            versions[0].occurrences.extend(cluster.members)
        elif (not containing or _is_split_out(cluster, containing)) and not _is_catalogued(
            track, catalog
        ):
            blocks = {it.track.id for it in containing}
            within = [
                it for it in shared if it.other in blocks and it.duration_s > track.duration_s / 2
            ]
            kept[track.id] = _Example(track, list(cluster.members), within)
    return list(kept.values())


def _is_split_out(part: Cluster, containing: Sequence[_Example]) -> bool:
    """Return whether a part of longer items has aired apart often enough to be an item too."""
    length_s = part.clearest.length_s
    may_be_in_block = DISCOVERY.whole_part_s <= length_s <= DISCOVERY.longest_ad_s and all(
        length_s + DISCOVERY.whole_part_s <= it.track.duration_s <= DISCOVERY.longest_block_s
        for it in containing
    )
    return part.standalone_count >= (1 if may_be_in_block else DISCOVERY.least_standalone_airings)


def _airings_of(example: _Example, found: Mapping[str, Sequence[Airing]]) -> list[Interval]:
    """Return an item's own airings, and those inside the airings of longer items."""
    own = (Interval(it.start_s, it.end_s) for it in found.get(example.track.id, ()))
    airings = [_widened(it, example.occurrences) for it in own]
    for place in example.within:
        for block in found.get(place.other, ()):
            start_s = block.start_s + place.other_start_s - place.start_s - block.track_start_s
            inside = Interval(start_s, start_s + example.track.duration_s)
            is_heard = inside.shared_s(Interval(block.start_s, block.end_s)) > inside.length_s / 2
            if is_heard and not any(inside.shared_s(it) > inside.length_s / 2 for it in airings):
                airings.append(inside)
    return airings


def _airings_by_track(
    timeline: Timeline,
    tracks: Sequence[TrackPeaks],
    catalog: Index,
    least_s: float,
    progress: _Progress,
) -> dict[str, list[Airing]]:
    """Recognise the examples on the whole timeline, and return the airings by track id.

    The catalog is searched too, so that a song is not counted as the ad that uses it for a bed.
    """
    index = Index([*catalog.segments, *Index.of(tracks).segments], catalog.removed)
    options = RecognitionOptions(least_play_s={_KIND: min(least_s, DEFAULT_LEAST_PLAY_S)})
    found = defaultdict(list)
    for done, stretch in enumerate(timeline.stretches, 1):
        for update in plays_in(timeline.batches(stretch.span), index, options):
            airing, shift_s = update.airing, stretch.span.start_s
            found[airing.track].append(
                replace(airing, start_s=airing.start_s + shift_s, end_s=airing.end_s + shift_s)
            )
        progress(done, len(timeline.stretches))
    return found


def _widened(airing: Interval, occurrences: Sequence[Interval]) -> Interval:
    """Return the longer paired interval that the airing mostly covers, or else the airing.

    An example matches only part of another version, whose own pairs have its full extent.
    """
    wider = (
        it
        for it in occurrences
        if it.length_s > airing.length_s and it.shared_s(airing) > it.length_s / 2
    )
    return next(wider, airing)


def _is_catalogued(example: TrackPeaks, catalog: Index) -> bool:
    shared = overlaps_of(catalog, "", example.peaks, example.duration_s)
    return bool(_containing_tracks(example, shared, DISCOVERY.catalogued_fit))


def _containing_tracks(
    example: TrackPeaks, shared: Sequence[Overlap], least_fit: float
) -> list[str]:
    """Return the ids of the tracks that fit over half of the example by `least_fit` or more."""
    lengths_s: dict[str, float] = defaultdict(float)
    for overlap in shared:
        lengths_s[overlap.other] += overlap.duration_s * (overlap.mean_fit >= least_fit)
    return [name for name, length_s in lengths_s.items() if length_s > example.duration_s / 2]
