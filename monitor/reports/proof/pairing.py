"""Pairs one station's booked spots with its plays, one to one.

Times are epoch seconds on air, which is before the stream's delay.
"""

from bisect import bisect_left, bisect_right
from collections import defaultdict, deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from monitor.reports.proof.slot import Slot, SlotResult, is_complete
from monitor.reports.settings import PROOF
from monitor.store.plays.coverage import Gap
from monitor.store.plays.merge.comparison import tracks_of
from monitor.store.plays.play import Play

_Fits = Callable[[Slot, Play], bool]


@dataclass(slots=True, eq=False)
class _Group:
    """Bookings of one ad for the same times, so that a play which fulfils one could fulfil any."""

    example: Slot
    empty: deque[Slot] = field(default_factory=deque)


class SlotPairer:
    """Decides which of a station's plays fulfils which booked airing of an ad.

    `plays` and `gaps` must be in order of time. The stream runs `delay_s` behind the air. Plays
    marked `on_connect` are never assigned.
    """

    def __init__(self, plays: Sequence[Play], gaps: Sequence[Gap], delay_s: float) -> None:
        self._plays = [play for play in plays if not play.on_connect]
        self._aired_s = [play.start.timestamp() - delay_s for play in self._plays]
        self._by_track: dict[str, list[int]] = defaultdict(list)
        for n, play in enumerate(self._plays):
            for track in tracks_of(play):
                self._by_track[track].append(n)
        self._gaps = gaps
        self._gap_ends_s = [gap.end_ms / 1000 - delay_s for gap in gaps]
        self._delay_s = delay_s
        self._hidden_s = [0.0] * len(gaps)
        self._holders: dict[int, tuple[_Group, Slot]] = {}
        self._fitting: dict[tuple[_Fits, str], list[int]] = {}

    def assign(self, slots: Sequence[Slot], doubt: Callable[[Slot], str]) -> None:
        """Set each slot's play, result and note, assigning the best results first.

        `doubt` says why a slot could have been filled unnoticed even where the station was heard,
        or "". Of slots that are alike, the earlier in `slots` gets the better result.
        """
        slots = sorted(slots, key=lambda slot: (slot.until_s, -slot.from_s))
        by_key: dict[object, _Group] = {}
        for slot in slots:
            by_key.setdefault((slot.track, slot.windows_s), _Group(slot)).empty.append(slot)
        groups = list(by_key.values())
        for result, fits in _RESULTS_IN_ORDER:
            self._pair(groups, result, fits)
        for group in groups:
            note = doubt(group.example) if group.empty else ""
            while group.empty and (cause := note or self._unheard_cause(group.example)):
                slot = group.empty.popleft()
                slot.result, slot.note = "not verifiable", cause
        for _, slot in self._holders.values():
            if slot.result == "cut short" and (gap := self._cutting_gap(slot)):
                slot.result, slot.note = "not verifiable", _unheard_note(gap)
            elif slot.result != "aired":
                slot.is_in_doubt = bool(doubt(slot) or self._unheard_cause(slot))
        self._pair_outside_window(groups)

    def _pair(self, groups: Sequence[_Group], result: SlotResult, fits: _Fits) -> None:
        """Fill as many empty slots as possible with plays that fit them."""
        known: dict[_Group, list[int]] = {}

        def candidates(group: _Group) -> list[int]:
            if group not in known:
                known[group] = self._within(group.example, fits)
            return known[group]

        # The earliest play for the window that closes first leaves little for the search below.
        for group in groups:
            for n in candidates(group) if group.empty else ():
                if group.empty and n not in self._holders:
                    self._give(group, group.empty.popleft(), n, result)
        exhausted: set[_Group] = set()
        for group in groups:
            while group.empty and self._make_room(group, result, candidates, exhausted):
                pass
        for group in groups:
            for n in candidates(group) if group.empty else ():
                self._take_if_nearer(group, n, result)

    def _make_room(
        self,
        group: _Group,
        result: SlotResult,
        candidates: Callable[[_Group], list[int]],
        exhausted: set[_Group],
    ) -> bool:
        """Fill one slot by moving others to plays that are free, along an augmenting path.

        If there is none, no group that the search reached has one, and they join `exhausted`.
        """
        came_from: dict[_Group, tuple[_Group, int] | None] = {group: None}
        waiting = deque([group] if group not in exhausted else [])
        while waiting:
            current = waiting.popleft()
            for n in candidates(current):
                if n not in self._holders:
                    while step := came_from[current]:
                        self._give(current, self._holders[step[1]][1], n, result)
                        current, n = step
                    self._give(group, group.empty.popleft(), n, result)
                    return True
                other, holder = self._holders[n]
                if holder.result == result and other not in came_from and other not in exhausted:
                    came_from[other] = current, n
                    waiting.append(other)
        exhausted.update(came_from)
        return False

    def _take_if_nearer(self, group: _Group, n: int, result: SlotResult) -> None:
        """Move a play that fits two slots to the one whose window is nearer or narrower."""
        if not group.empty or n not in self._holders:
            return
        (other, holder), aired_s = self._holders[n], self._aired_s[n]
        is_rival = other is not group and holder.result == result
        if is_rival and group.example.leeway_s(aired_s) < holder.leeway_s(aired_s):
            holder.play, holder.result = None, "missed"
            other.empty.append(holder)
            self._give(group, group.empty.popleft(), n, result)

    def _pair_outside_window(self, groups: Sequence[_Group]) -> None:
        """Assign the remaining plays to missed slots, the nearest pairs first."""
        choices = {
            (group.example.distance_s(self._aired_s[n]), position, n)
            for position, group in enumerate(groups)
            if group.empty
            for n in self._within(
                group.example, _could_be_booked_track, PROOF.furthest_outside_window_s
            )
            if n not in self._holders
        }
        for _, position, n in sorted(choices):
            if (group := groups[position]).empty and n not in self._holders:
                self._give(group, group.empty.popleft(), n, "outside its window")

    def _within(self, slot: Slot, fits: _Fits, reach_s: float = 0.0) -> list[int]:
        """Return the indices of the plays that fit a slot and start within reach of its windows."""
        if (fits, slot.track) not in self._fitting:
            related = {n for track in (slot.track, *slot.versions) for n in self._by_track[track]}
            self._fitting[fits, slot.track] = sorted(
                n for n in related if fits(slot, self._plays[n])
            )
        fitting, key = self._fitting[fits, slot.track], self._aired_s.__getitem__
        found = []
        for from_s, until_s in slot.windows_s if fitting else ():
            first = bisect_left(fitting, from_s - reach_s, key=key)
            found += fitting[first : bisect_right(fitting, until_s + reach_s, key=key)]
        return found

    def _give(self, group: _Group, slot: Slot, n: int, result: SlotResult) -> None:
        slot.play, slot.result = self._plays[n], result
        self._holders[n] = group, slot

    def _unheard_cause(self, slot: Slot) -> str:
        """Return a note on a gap that could hide the slot's airing, or "" if none is left."""
        for from_s, until_s in slot.windows_s if self._gaps else ():
            # A gap that begins as the window closes could hide only a spot in its last seconds.
            last_start_s = until_s - 2 * PROOF.window_tolerance_s
            if gap := self._hiding_gap(
                from_s, until_s + slot.length_s, last_start_s, slot.length_s
            ):
                return _unheard_note(gap)
        return ""

    def _cutting_gap(self, slot: Slot) -> Gap | None:
        """Return a gap in the time that the whole of a slot's play would have taken."""
        assert slot.play is not None
        from_s = slot.play.start.timestamp() - self._delay_s - slot.play.track_start_s
        if (n := bisect_right(self._gap_ends_s, from_s)) == len(self._gaps):
            return None
        is_in_time = self._gap_ends_s[n] - self._gaps[n].duration_s < from_s + slot.length_s
        return self._gaps[n] if is_in_time else None

    def _hiding_gap(
        self, from_s: float, until_s: float, last_start_s: float, length_s: float
    ) -> Gap | None:
        """Return a gap in a period that could hide a spot, and use up that much of it."""
        unheard_s = 0.0
        first = bisect_right(self._gap_ends_s, from_s)
        for n in range(first, len(self._gaps)):
            gap, end_s = self._gaps[n], self._gap_ends_s[n]
            is_contiguous = n > first and self._gaps[n - 1].end_ms == gap.start_ms
            if end_s - gap.duration_s >= (until_s if is_contiguous else last_start_s):
                break
            within_s = min(end_s, until_s) - max(end_s - gap.duration_s, from_s)
            unheard_s = unheard_s * is_contiguous + min(
                within_s, gap.duration_s - self._hidden_s[n]
            )
            if unheard_s > length_s * PROOF.hiding_share:
                self._hidden_s[n] += length_s
                return gap
        return None


def _unheard_note(gap: Gap) -> str:
    return f"the station was not heard then: {gap.cause or gap.state}"


def _could_be_booked_track(slot: Slot, play: Play) -> bool:
    return slot.track in tracks_of(play) and not play.altered


def _is_aired(slot: Slot, play: Play) -> bool:
    return _could_be_booked_track(slot, play) and is_complete(play)


def _is_version(slot: Slot, play: Play) -> bool:
    """Return whether the play is of another version of the spot, and cannot be of the spot."""
    return slot.track not in tracks_of(play) and not slot.versions.isdisjoint(tracks_of(play))


_RESULTS_IN_ORDER: tuple[tuple[SlotResult, _Fits], ...] = (
    ("aired", lambda slot, play: play.track == slot.track and _is_aired(slot, play)),
    ("aired", _is_aired),
    ("cut short", _could_be_booked_track),
    ("altered", lambda slot, play: play.altered and slot.track in tracks_of(play)),
    ("wrong version", lambda slot, play: _is_version(slot, play) and not play.altered),
    ("altered", lambda slot, play: _is_version(slot, play) and play.altered),
)
