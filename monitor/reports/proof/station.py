"""Checks one station's bookings against its plays and its history."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime, timedelta
from functools import cache, lru_cache
from typing import NamedTuple
from zoneinfo import ZoneInfo

from monitor.base.text import listed
from monitor.reports.formats.cells import stretches_text
from monitor.reports.plans.plan import Booking
from monitor.reports.proof.flags import flag_close_airings, offer_make_goods
from monitor.reports.proof.pairing import SlotPairer
from monitor.reports.proof.results import Entry, Outcome, StationProof
from monitor.reports.proof.searched import is_unsearched, searched_periods
from monitor.reports.proof.slot import Slot
from monitor.reports.proof.spots import SpotFacts
from monitor.reports.settings import PROOF
from monitor.store.catalog.track import Track
from monitor.store.catalog.track_lengths import is_always_hot
from monitor.store.plays.coverage import gaps_during, gaps_in
from monitor.store.plays.history import StateSpan, StationRecord
from monitor.store.plays.merge.comparison import tracks_of
from monitor.store.plays.periods import Period, joined, outside
from monitor.store.plays.play import END_OF_TIME_MS, Play, as_track, to_ms
from monitor.store.plays.searches import Search
from monitor.store.plays.selection import PlaySelection

UNSEARCHED_NOTE = "the spot was not in the catalog yet, and that time has not been searched for it"
_NOT_SEARCHED_ON_DISK_NOTE = "the index on disk, which has this song, was not searched at that time"
_IN_DOUBT_NOTE = "no credit is claimed, since it may also have aired properly and gone unnoticed"
_ON_CONNECT_NOTE = "began with the connection, so it may have been played only to this connection"


class StationEvidence(NamedTuple):
    """The plays and the outages of one station, against which its ad bookings are checked."""

    period_ms: Period
    plays: Sequence[Play]
    """In order of time."""
    spans: Sequence[StateSpan]
    searches: Sequence[Search]
    unsearched: Sequence[Period] = ()
    """Where the index on disk was not searched."""


class _Booked(NamedTuple):
    """An ad booking while it is checked: its track, its allowed times, and each airing's result."""

    booking: Booking
    spot: Track | None
    spans: Sequence[tuple[datetime, datetime, bool]]
    slots: Sequence[Slot]


@dataclass(frozen=True, slots=True)
class StationCheck:
    """Decides for each ad that was booked on one station whether it aired."""

    station: StationRecord
    is_known: bool
    zone: ZoneInfo
    facts: SpotFacts
    shown: PlaySelection
    """The report's filters. They hide entries, and change none."""
    period: tuple[datetime, datetime]
    """The plan's days, in which unbooked airings are listed."""
    tolerance_s: float
    now: datetime

    def run(
        self, bookings: Sequence[tuple[Booking, Track | None]], evidence: StationEvidence
    ) -> StationProof:
        booked = [self._with_slots(booking, spot) for booking, spot in bookings]
        # The dearest of bookings that are alike is filled first, so that no credit is overstated.
        by_rate = sorted(booked, key=lambda it: -(it.booking.rate or 0))
        slots = [slot for it in by_rate for slot in it.slots if slot.track]
        gaps = gaps_in(evidence.spans, *evidence.period_ms)
        known_until_ms = max([to_ms(self.now), *(span.end_ms for span in evidence.spans)])
        searched_on_disk = outside(evidence.unsearched, (0, END_OF_TIME_MS))

        @cache
        def searched(track: str) -> list[Period]:
            ids, added_ms = self.facts.ids_of([track]), self.facts.added_ms.get(track, 0)
            return searched_periods(ids, added_ms, evidence.searches, evidence.spans, gaps)

        def is_over(slot: Slot) -> bool:
            closes_s = slot.until_s - PROOF.window_tolerance_s + self.station.delay_s
            return 1000 * closes_s <= known_until_ms

        def doubt(slot: Slot) -> str:
            if reason := self.facts.unfindable.get(slot.track):
                return f"the spot may have aired unrecognised: it {reason}"
            if not self.is_known:
                return "no station with this id or name has been monitored"
            if not is_over(slot):
                return "its window is not over yet"
            played_ms = self.facts.removed.get(slot.track)
            if played_ms and is_unsearched(slot, [played_ms], self.station.delay_s):
                return "the spot has been removed from the catalog, and may have been by then"
            spot = self.facts.tracks.get(slot.track)
            may_be_cold = spot is not None and not is_always_hot(spot.kind, spot.duration_s)
            if may_be_cold and is_unsearched(slot, searched_on_disk, self.station.delay_s):
                return _NOT_SEARCHED_ON_DISK_NOTE
            return UNSEARCHED_NOTE * is_unsearched(slot, searched(slot.track), self.station.delay_s)

        SlotPairer(evidence.plays, gaps, self.station.delay_s).assign(slots, doubt)
        on_connect = [play for play in evidence.plays if play.on_connect]
        entries, shown = [], []
        for it in booked:
            for slot in it.slots:
                self._note_airing_on_connect(slot, on_connect)
                entries.append(self._booked_entry(it, slot, is_over(slot)))
            if self._is_shown([it.spot or Track("", "")], it.spans[0][0]):
                shown += entries[-len(it.slots) :]
        unbooked = self._unbooked_entries(evidence.plays, {it.play.id for it in slots if it.play})
        offer_make_goods([*shown, *unbooked], self.facts.tracks)
        flag_close_airings([*entries, *unbooked], evidence.plays)
        delay_ms = round(1000 * self.station.delay_s)
        booked_ms = joined(
            (round(1000 * from_s) + delay_ms, round(1000 * until_s) + delay_ms)
            for it in booked
            for from_s, until_s in it.slots[0].windows_s
        )
        start_ms = to_ms(self.period[0])
        end_ms = min(
            max([to_ms(self.period[1]), *(it[1] for it in booked_ms[-1:])]), known_until_ms
        )
        own_gaps = gaps_during(gaps, start_ms, end_ms) if booked else []
        return StationProof(self.station, self.zone, [*shown, *unbooked], own_gaps, booked_ms)

    def _with_slots(self, booking: Booking, spot: Track | None) -> _Booked:
        times = Booking(
            0, "", "", booking.days, booking.windows, 0, utc_offset_s=booking.utc_offset_s
        )
        spans, windows_s = _windows(times, self.zone, self.tolerance_s)
        if spot is None:
            note = "no track in the catalog has this id, and no single track has this title"
            slots = [
                Slot("", 0.0, frozenset(), windows_s, "not verifiable", note=note)
            ] * booking.count
        else:
            versions = self.facts.versions[spot.id]
            slots = [
                Slot(spot.id, spot.duration_s, versions, windows_s) for _ in range(booking.count)
            ]
        return _Booked(booking, spot, spans, slots)

    def _note_airing_on_connect(self, slot: Slot, on_connect: Sequence[Play]) -> None:
        for play in on_connect if slot.play is None else ():
            if play.track == slot.track and not slot.distance_s(self._aired(play).timestamp()):
                slot.note = f"an airing in its window {_ON_CONNECT_NOTE}"

    def _booked_entry(self, booked: _Booked, slot: Slot, is_over: bool) -> Entry:
        outcome: Outcome = "credit"
        if slot.result == "not verifiable" or slot.is_in_doubt:
            outcome = "not verifiable"
        outcome = "delivered" if slot.result == "aired" else outcome if is_over else "pending"
        entry = Entry(
            *(self.station.id, slot.track or booked.booking.spot, slot.result, booked.booking),
            booked_from=booked.spans[0][0].astimezone(self.zone),
            booked_to=booked.spans[-1][1].astimezone(self.zone),
            outcome=outcome,
            notes=(slot.note,) * bool(slot.note),
        )
        if play := slot.play:
            aired = play.start - timedelta(seconds=self.station.delay_s)
            offsets = (aired - min(max(aired, start), end) for start, end, _ in booked.spans)
            entry.off_by_s = round(min(offsets, key=abs).total_seconds(), 1)
            if slot.result == "wrong version" and not play.alternatives:
                entry.notes = (f"{play.track} aired instead",)
            self._add_play(entry, play)
            entry.notes += (_IN_DOUBT_NOTE,) * (slot.is_in_doubt and is_over)
        return entry

    def _unbooked_entries(self, plays: Sequence[Play], paired_ids: set[str]) -> list[Entry]:
        entries, spots = [], self.facts.with_versions
        for play in plays:
            names = [name for name in (play.track, *play.alternatives) if name in spots]
            if play.id in paired_ids or not self.period[0] <= self._aired(play) < self.period[1]:
                continue
            if self._is_shown(
                [replace(as_track(play), id=name) for name in names], self._aired(play)
            ):
                notes = (_ON_CONNECT_NOTE,) * play.on_connect
                entries.append(Entry(self.station.id, names[0], "unbooked", notes=notes))
                self._add_play(entries[-1], play)
        return entries

    def _add_play(self, entry: Entry, play: Play) -> None:
        entry.play, entry.aired = play, self._aired(play).astimezone(self.zone)
        if play.altered:
            entry.notes += (
                f"what aired differs from {play.track} at {stretches_text(play.altered_at)}",
            )
        if play.alternatives:
            versions = listed(sorted(tracks_of(play)))
            entry.notes += (f"undecided between {versions}, which fit it equally",)
        if play.source == "manual":
            entry.notes += ("manual: entered by the operator, and not recognised by the monitor",)

    def _aired(self, play: Play) -> datetime:
        return play.start - timedelta(seconds=self.station.delay_s)

    def _is_shown(self, tracks: Sequence[Track], start: datetime) -> bool:
        # An unknown spot may be of any kind, and is part of the plan for whoever sees that.
        is_known = all(it.kind for it in tracks)
        shown = self.shown if is_known else replace(self.shown, kinds=(), visible=None)
        return shown.has_start(self.station.id, start) and any(map(shown.has_track, tracks))


@lru_cache(maxsize=2048)  # a plan books the same days and hours on many stations
def _windows(
    times: Booking, zone: ZoneInfo, tolerance_s: float
) -> tuple[list[tuple[datetime, datetime, bool]], tuple[tuple[float, float], ...]]:
    """Return a booking's spans as booked, and the windows in which its spot may start."""
    spans, windows_ms = times.spans(zone), []
    for start, end, is_exact in spans:
        allowed_ms = round(1000 * (tolerance_s if is_exact else PROOF.window_tolerance_s))
        windows_ms.append((to_ms(start) - allowed_ms, to_ms(end) + allowed_ms))
    return spans, tuple((start_ms / 1000, end_ms / 1000) for start_ms, end_ms in joined(windows_ms))
