"""Groups pairs of repeated intervals into clusters, and selects those that may be items.

A pair extends as far as two airings agree. Usually that is exactly one item. It is longer where two
ads aired in a row twice, and shorter between versions or where an airing was cut off.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from monitor.recognition.repeats.groups import linked_groups
from monitor.recognition.repeats.pairs import RepeatPair
from monitor.recognition.repeats.settings import DISCOVERY
from monitor.recognition.repeats.timeline import Interval, Timeline

_SLACK_S = DISCOVERY.edge_slack_s


@dataclass(slots=True, eq=False)
class Cluster:
    """A group of intervals in past broadcasts that all hold the same audio."""

    members: list[Interval]
    clearest: Interval
    """The interval from the best-fitting pair, which represents the cluster."""
    parts: list[tuple[Interval, Cluster]] = field(default_factory=list)
    """The shorter clusters within its members, with times from the start of the member."""
    containers: dict[Interval, set[Cluster]] = field(default_factory=dict)
    """For each member that lies within longer clusters, those clusters."""
    is_sequence: bool = False
    """Whether it is only other items in a row, or another item with some surrounding audio."""

    @property
    def standalone_count(self) -> int:
        """The number of members that lie within no longer item. A sequence is not an item."""
        within = sum(any(not it.is_sequence for it in some) for some in self.containers.values())
        return len(self.members) - within


def item_clusters(timeline: Timeline, pairs: Sequence[RepeatPair]) -> list[Cluster]:
    """Return the clusters that may be items, longest first. Some may still share their audio."""
    clusters = _clusters([pair for pair in pairs if not _is_internal_repeat(timeline, pair)])
    _record_nesting(clusters)
    for cluster in clusters:
        cluster.is_sequence = _is_concatenation(cluster) or _is_padded(cluster)
    return [cluster for cluster in clusters if not cluster.is_sequence and cluster.standalone_count]


def _is_internal_repeat(timeline: Timeline, pair: RepeatPair) -> bool:
    """Return whether the pair is a repeat within one airing: a loop, or a song's chorus."""
    stretch, lag_s = timeline.stretch_of(pair.later), pair.later.start_s - pair.earlier.start_s
    if stretch is not timeline.stretch_of(pair.earlier):
        return False
    first, last = stretch.breaks_s.searchsorted((pair.earlier.start_s, pair.later.end_s))
    is_chorus = bool(first == last) and lag_s < DISCOVERY.longest_song_s
    return is_chorus or pair.later.length_s > lag_s + _SLACK_S


def _clusters(pairs: Sequence[RepeatPair]) -> list[Cluster]:
    """Group the intervals that are paired or have the same edges. The longest cluster is first."""
    canonical: dict[Interval, Interval] = {}
    recent: list[Interval] = []
    for interval in sorted({it for pair in pairs for it in (pair.earlier, pair.later)}):
        recent = [it for it in recent if interval.start_s - it.start_s <= _SLACK_S]
        same_edges = (it for it in recent if abs(it.end_s - interval.end_s) <= _SLACK_S)
        canonical[interval] = next(same_edges, interval)
        recent += [interval] * (canonical[interval] is interval)
    links = [(canonical[pair.earlier], canonical[pair.later]) for pair in pairs]
    groups, fits = linked_groups(canonical.values(), links), {}
    for pair in sorted(pairs, key=lambda pair: pair.mean_fit):
        fits[canonical[pair.earlier]] = fits[canonical[pair.later]] = pair.mean_fit, pair.later
    clusters = [Cluster(sorted(some), max(fits[it] for it in some)[1]) for some in groups]
    return sorted(clusters, key=lambda cluster: (-cluster.clearest.length_s, cluster.clearest))


def _record_nesting(clusters: Sequence[Cluster]) -> None:
    """Fill in the `parts` and `containers` of every cluster."""
    placed = sorted(
        ((it, cluster) for cluster in clusters for it in cluster.members), key=lambda it: it[0]
    )
    starts_s = [interval.start_s for interval, _ in placed]
    for whole, cluster in placed:
        near = (bisect_left(starts_s, at_s) for at_s in (whole.start_s - _SLACK_S, whole.end_s))
        for part, other in placed[slice(*near)]:
            is_shorter = other.clearest.length_s < cluster.clearest.length_s - _SLACK_S
            if is_shorter and part.end_s <= whole.end_s + _SLACK_S:
                cluster.parts.append((part.moved(-whole.start_s), other))
                other.containers.setdefault(part, set()).add(cluster)


def _is_concatenation(cluster: Cluster) -> bool:
    """Return whether the cluster consists entirely of two or more others, end to end."""
    reached_s = [0.0]
    for part, _ in sorted(_separate_parts(cluster), key=lambda it: it[0]):
        if any(abs(part.start_s - at_s) <= _SLACK_S for at_s in reached_s):
            reached_s.append(part.end_s)
    return max(reached_s) >= cluster.clearest.length_s - _SLACK_S and len(reached_s) > 2


def _separate_parts(cluster: Cluster) -> Iterator[tuple[Interval, Cluster]]:
    """Yield the parts that are long enough to be items, or that also aired on their own."""
    for part, other in cluster.parts:
        if part.length_s >= DISCOVERY.whole_part_s or other.standalone_count:
            yield part, other


def _is_padded(cluster: Cluster) -> bool:
    """Return whether over half of the cluster is a part that airs alone at least as often."""
    return any(
        part.length_s > cluster.clearest.length_s / 2
        and other.standalone_count >= len(cluster.members)
        for part, other in cluster.parts
    )
