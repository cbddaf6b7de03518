"""Counts each second once while a show is on air, though several plays may have it.

The second goes to the shortest play that is on air, and to a show only if no other kind is. Outside
shows, plays keep their whole length, so a crossfade counts for both of its songs.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import pairwise
from typing import NamedTuple

from monitor.store.plays.play import Play, to_ms
from monitor.store.plays.shows import is_show

# Every time zone in use is a whole number of these from UTC.
SLOT_MS = 15 * 60 * 1000


class Adjustment(NamedTuple):
    """A correction to a total of airtime, so that seconds in which plays overlap count once."""

    play: Play
    at_ms: int
    airtime_s: float


def adjustments(plays: Sequence[Play], start_ms: int, end_ms: int) -> Iterator[Adjustment]:
    """Yield what corrects the plays' durations for a period in which shows were on air.

    A play counts at its start. But a show can last for hours, so the seconds that it keeps are
    moved to the slots in which they aired.
    """
    starting: dict[int, list[Play]] = defaultdict(list)
    for play in plays:
        starting[max(to_ms(play.start), start_ms)].append(play)
    edges_ms = {start_ms, end_ms, *starting, *(to_ms(play.end) for play in plays)}
    edges_ms.update(range(start_ms - start_ms % SLOT_MS, end_ms, SLOT_MS))
    on_air: list[Play] = []
    for from_ms, until_ms in pairwise(sorted(it for it in edges_ms if start_ms <= it <= end_ms)):
        on_air = [it for it in (*on_air, *starting.get(from_ms, ())) if to_ms(it.end) > from_ms]
        owner = min(on_air, key=lambda it: (is_show(it), it.duration_s, it.id), default=None)
        length_s = (until_ms - from_ms) / 1000
        for play in on_air:
            if play is not owner or is_show(play):
                yield Adjustment(play, to_ms(play.start), -length_s)
            if play is owner and is_show(play):
                yield Adjustment(play, from_ms, length_s)
