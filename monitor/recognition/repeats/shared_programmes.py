"""Finds whole programmes that air twice: simulcasts on several stations, and rebroadcasts."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from monitor.recognition.repeats.groups import linked_groups
from monitor.recognition.repeats.pairs import RepeatPair
from monitor.recognition.repeats.settings import PROGRAMMES
from monitor.recognition.repeats.timeline import Interval, Timeline, merged


@dataclass(frozen=True, slots=True)
class SharedProgramme:
    """A programme that several stations aired at once, or that was aired again later."""

    is_simulcast: bool
    aired: dict[str, list[Interval]]
    """When it aired, by station, in epoch seconds."""
    redundant: list[Interval]
    """The intervals of the timeline that are copies of others, and need not be searched."""


def shared_programmes_in(timeline: Timeline, pairs: Sequence[RepeatPair]) -> list[SharedProgramme]:
    """Return the long, dense chains of pairs at a constant lag, grouped into programmes."""
    monitored_s: dict[str, float] = defaultdict(float)
    for stretch in timeline.stretches:
        monitored_s[stretch.station] += stretch.span.length_s
    by_kind: dict[bool, list[tuple[tuple[str, str], list[RepeatPair]]]] = {True: [], False: []}
    for stations, lag_s, chain in _chains(timeline, pairs):
        is_simulcast = (
            stations[0] != stations[1] and abs(lag_s) <= PROGRAMMES.longest_simulcast_lag_s
        )
        length_s = timeline.aired(chain[-1].later).end_s - timeline.aired(chain[0].later).start_s
        paired_s = sum(it.length_s for it in merged(pair.later for pair in chain))
        least_s = (
            PROGRAMMES.shortest_simulcast_s if is_simulcast else PROGRAMMES.shortest_rebroadcast_s
        )
        if is_simulcast and paired_s > PROGRAMMES.whole_simulcast_share * min(
            monitored_s[name] for name in stations
        ):
            least_s = PROGRAMMES.shortest_whole_simulcast_s
        is_dense = paired_s > (chain[-1].later.end_s - chain[0].later.start_s) / 2
        is_apart = is_simulcast or abs(lag_s) > PROGRAMMES.longest_simulcast_lag_s
        if (
            length_s >= least_s
            and is_apart
            and is_dense
            and paired_s > PROGRAMMES.shortest_whole_simulcast_s
        ):
            by_kind[is_simulcast].append((stations, chain))
    return [
        programme
        for is_simulcast, chains in by_kind.items()
        for programme in _grouped(timeline, is_simulcast, chains)
    ]


def _chains(
    timeline: Timeline, pairs: Sequence[RepeatPair]
) -> Iterator[tuple[tuple[str, str], float, list[RepeatPair]]]:
    """Yield (stations, lag in seconds, pairs) for each series of nearby pairs that share both."""
    lagged = sorted(
        (
            (timeline.stretch_of(pair.earlier).station, timeline.stretch_of(pair.later).station),
            timeline.aired(pair.later).start_s - timeline.aired(pair.earlier).start_s,
            pair,
        )
        for pair in pairs
    )
    groups: list[tuple[tuple[str, str], float, list[RepeatPair]]] = []
    for stations, lag_s, pair in lagged:
        if not groups or groups[-1][0] != stations or lag_s - groups[-1][1] > PROGRAMMES.same_lag_s:
            groups.append((stations, lag_s, []))
        groups[-1][2].append(pair)
    for stations, lag_s, some in groups:
        chain: list[RepeatPair] = []
        for pair in sorted(some):
            if (
                chain
                and pair.later.start_s - chain[-1].later.end_s > PROGRAMMES.longest_programme_gap_s
            ):
                yield stations, lag_s, chain
                chain = []
            chain.append(pair)
        yield stations, lag_s, chain


def _grouped(
    timeline: Timeline,
    is_simulcast: bool,
    chains: Sequence[tuple[tuple[str, str], list[RepeatPair]]],
) -> Iterator[SharedProgramme]:
    """Merge simulcasts that share a station, or rebroadcasts that overlap on one station."""
    sides = sorted(
        (name, Interval(timeline.aired(start).start_s, timeline.aired(end).end_s), number)
        for number, ((first, second), chain) in enumerate(chains)
        for name, start, end in (
            (first, chain[0].earlier, chain[-1].earlier),
            (second, chain[0].later, chain[-1].later),
        )
    )
    links = []
    furthest: dict[str, tuple[float, int]] = {}
    for name, span, number in sides:
        end_s, other = furthest.setdefault(name, (span.end_s, number))
        if is_simulcast or end_s - span.start_s > PROGRAMMES.longest_boundary_overlap_s:
            links.append((number, other))
        furthest[name] = max(furthest[name], (span.end_s, number))
    for numbers in map(set, linked_groups(range(len(chains)), links)):
        aired: dict[str, list[Interval]] = defaultdict(list)
        for name, span, number in sides:
            if number in numbers:
                aired[name].append(span)
        spans = {
            name: merged(it, PROGRAMMES.longest_local_break_s * is_simulcast)
            for name, it in aired.items()
        }
        yield SharedProgramme(
            is_simulcast, spans, [pair.later for n in numbers for pair in chains[n][1]]
        )
