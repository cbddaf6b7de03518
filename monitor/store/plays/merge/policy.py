"""The merge policy: one pure function that decides how a hearing fits among the log's rows.

The first rule that applies decides.

     the hearing                                   what happens
  1  is an operator's, or gives a learned track's  it is written as given, but the second joins
     row the track that replaces that one          any row that the new track has of that airing
  2  has the id of a row that an operator changed  nothing
  3  belongs in a row that another is prolonging   it waits; a live one is dropped
  4  is a live update of a play, and nobody else   it replaces the previous update, and so may
     has changed that play's row since             shorten, rename or void what that one added
  5  is void                                       nothing
  6  is the same airing as a row that an operator  nothing
     changed, as it is now or as it was before,
     or would give an imported track's row to a
     learned track
  7  is the same airing as a row                   it extends the row, and never shortens it;
                                                   other rows of that airing become void
  8  shows that rows have the wrong track          the first takes its track; the rest become void
  9  is not believed on its own, or was voided     nothing
 10  is none of these                              it is added

Rule 4 also covers a play whose earlier updates are forgotten, or that another node passes on, if
its own row shows no sign of having been extended by others. A play that rule 4 gives another
track, that is provisional, or that ends as a duplicate of another row, goes on to rules 6 and 7,
and leaves its row if one of them applies.

Only scans and backfill reach rule 8, and there a show competes only with shows. In rule 7, they
also replace an altered row if they have found the exact version. `comparison.py` defines "the same
airing", `joining.py` how a row is extended, and `alterations.py` when it stays altered.
"""

from dataclasses import replace
from datetime import timedelta
from typing import NamedTuple

from monitor.store.plays.merge.alterations import exact_tracks, unheard_stretches, united
from monitor.store.plays.merge.comparison import (
    are_versions,
    can_compete,
    covers,
    edge_shift_s,
    has_duplicate,
    have_same_edges,
    is_exact_version,
    same_airing_among,
    shares_track,
    supersedes,
    tracks_of,
)
from monitor.store.plays.merge.hearing import Hearing, Merge, Nearby, Origin, Placement, RowWrite
from monitor.store.plays.merge.joining import as_exact, joined
from monitor.store.plays.play import Play, Stretches
from monitor.store.plays.settings import MERGE


class _Reasons(NamedTuple):
    """The explanations to record in a play's history when it is added, extended or replaced."""

    added: str
    extended: str
    replaced: str
    has_alternative: str
    altered: str
    exact: str


_REASONS: dict[Origin, _Reasons] = {
    "live": _Reasons(*["more of the stream was heard"] * 6),
    "other node": _Reasons("another node heard it", *["another node heard it too"] * 5),
    "scan": _Reasons(
        "a scan found it",
        "a recording holds more of it",
        "a scan found that another track fits",
        "a scan found a track that fits it as well",
        "a scan found that it differs from the catalog",
        "a scan found the exact version",
    ),
    "backfill": _Reasons(
        "backfill found it",
        "backfill found more of it",
        "backfill found that this is {track}",
        "backfill found a track that fits it as well",
        "backfill found that it differs from the catalog",
        "backfill found the exact version",
    ),
}


def merge(hearing: Hearing, nearby: Nearby) -> Merge:
    """Return the rows to write for a hearing, by the rules at the top of this module."""
    play = hearing.play
    if hearing.origin == "operator":
        is_change = play != nearby.rows.get(play.id)
        return Merge(play.id, [RowWrite(play, hearing.reason)] if is_change else [])
    draft = _Draft(hearing, nearby)
    return draft.replace_track() if hearing.origin == "replacement" else draft.decide()


def is_prolongation(hearing: Hearing, nearby: Nearby) -> bool:
    """Return whether a hearing only says that a play goes on, so that no other row can matter."""
    play, placement = hearing.play, _intact_placement(nearby)
    return (
        placement is not None
        and play.status == placement.row.status == "playing"
        and play.track == placement.row.track
        and nearby.on_air.get(placement.row.id) == play.id
        and not nearby.is_provisional
    )


class _Draft:
    """A working copy of some logged plays, which is edited to fit a newly recognised one in."""

    def __init__(self, hearing: Hearing, nearby: Nearby) -> None:
        self._hearing, self._nearby, self._play = hearing, nearby, hearing.play
        self._rows = dict(nearby.rows)
        self._decided_ids = {row.id for row in nearby.decided}

    def decide(self) -> Merge:
        play, placement = self._play, _intact_placement(self._nearby)
        if play.id in self._decided_ids:  # rule 2
            return Merge(play.id)
        if placement is not None and placement.row.id in self._decided_ids:
            placement = None
        earlier_row = self._earlier_row()
        if earlier_row is not None and self._is_prolonged_by_another(earlier_row):  # rule 3
            return Merge(earlier_row.id, must_wait=True)
        if placement is not None and (rest := placement.rest) is not None:  # rule 4
            may_move = self._nearby.is_provisional and play.status != "void" and rest.id != play.id
            if shares_track(rest, play) and not may_move:
                return self._put(joined(rest, play), rest)
            self._rows[rest.id] = rest
            earlier_row = None
        own = self._rows.get(play.id)
        if own is not None and self._may_replace(own, placement):  # rule 4
            is_same_track = own.status != "void" and shares_track(own, play)
            is_ending = own.status == "playing" and play.status != "playing"
            may_move = self._nearby.is_provisional or (is_ending and self._duplicates_another_row())
            if play.status == "void" or (is_same_track and not may_move):
                return self._put(play)
            self._rows[own.id] = _voided(own)
            return self._fit_in(None, is_id_free=True)
        if play.status == "void":  # rule 5
            return self._result(play.id)
        return self._fit_in(earlier_row, is_id_free=own is None or self._may_restore(own))

    def replace_track(self) -> Merge:
        """Apply rule 1 to the row of a learned track that another track replaces."""
        play, others = self._play, [row for row in self._standing() if row.id != self._play.id]
        if play.status == "void" or (same := same_airing_among(others, play, False)) is None:
            return self._put(play)
        if same.status == "playing":
            return Merge(same.id, must_wait=True)
        kept, spare = (play, same) if play.id in self._decided_ids else (same, play)
        self._rows[spare.id] = _voided(spare)
        return self._put(kept if kept.id in self._decided_ids else joined(kept, spare))

    def _fit_in(self, earlier_row: Play | None, is_id_free: bool) -> Merge:
        """Apply rules 6 to 10."""
        play, same = self._play, self._same_airing(earlier_row)
        wrong = self._wrong_rows(same)
        touched = [same] if same is not None else [*self._decided_in_its_place(), *wrong]
        if decided := [row for row in touched if row.id in self._decided_ids]:  # rule 6
            return self._result(decided[0].id)
        if play.learned and (imported := [row for row in wrong if not row.learned]):  # rule 6
            return self._result(imported[0].id)
        waiting = [row for row in (*touched, *wrong) if self._is_on_air_elsewhere(row)]
        if waiting:  # rule 3
            return Merge(waiting[0].id, must_wait=True)
        spare = [row for row in wrong if row.id not in self._decided_ids]
        if same is not None:  # rule 7
            self._rows |= {row.id: _voided(row) for row in (*spare, *self._other_parts(same))}
            rest = _as_interrupted(same)
            if exact := exact_tracks(rest, self._hearing):
                rest, play = as_exact(rest, play, exact), as_exact(play, play, exact)
            elif not play.altered and (left := tracks_of(play) - set(self._nearby.ruled_out)):
                play = as_exact(play, play, left)
            return self._put(joined(rest, play), rest)
        if spare:  # rule 8
            first = spare[0]
            self._rows |= {row.id: _voided(row) for row in spare}
            if are_versions(first, play):  # their seconds of the track are the same
                unheard = unheard_stretches(first, play)
                play = replace(play, altered_at=united(play.altered_at, unheard))
            return self._put(
                replace(play, id=first.id, source=first.source, on_connect=first.on_connect)
            )
        if not is_id_free or not (self._hearing.may_add or play.id in self._rows):  # rule 9
            return self._result(play.id)
        return self._put(play)  # rule 10

    def _earlier_row(self) -> Play | None:
        """Return the row that an earlier account of this very play went into."""
        placement = self._nearby.placement
        return self._rows.get(placement.row.id if placement else self._play.id)

    def _is_prolonged_by_another(self, row: Play) -> bool:
        prolonged_by = self._nearby.on_air.get(row.id)
        is_own = self._hearing.origin == "live" and prolonged_by == self._play.id
        return prolonged_by is not None and not is_own

    def _is_on_air_elsewhere(self, row: Play) -> bool:
        """A live play takes a row over, since the connection that prolonged it has been lost."""
        return self._hearing.origin != "live" and row.id in self._nearby.on_air

    def _may_replace(self, own: Play, placement: Placement | None) -> bool:
        if placement is not None and placement.rest is None and placement.row.id == own.id:
            return True
        play, origin = self._play, self._hearing.origin
        if origin not in ("live", "other node") or own.status == "void":
            return False
        is_spanned = own.status != "ended" and covers(play, own) and own.end <= play.end
        if is_spanned or (play.status != "void" and shares_track(own, play)):
            return is_spanned
        # Another track, or none, seldom has the very edges that were first logged.
        slack = timedelta(seconds=MERGE.revised_edge_s)
        is_same_audio = play.start - slack <= own.start and own.end <= play.end + slack
        is_last_update = origin == "live" and play.status in ("ended", "void")
        return is_same_audio and (own.status != "ended" or is_last_update)

    def _duplicates_another_row(self) -> bool:
        """A play's first updates may have had a track or time that hid which airing it is."""
        apart = {self._play.id, *self._nearby.other_airings}
        return has_duplicate(self._play, (row for row in self._standing() if row.id not in apart))

    def _may_restore(self, own: Play) -> bool:
        """A void row stands again for a newer account, but not for the one that was voided."""
        is_newer = self._nearby.placement is not None or not covers(own, self._play)
        return own.status == "void" and is_newer

    def _same_airing(self, earlier_row: Play | None) -> Play | None:
        play = self._play
        row = self._rows.get(earlier_row.id) if earlier_row is not None else None
        if row is not None and row.status != "void" and shares_track(row, play):
            return row
        known = [*self._standing(), *(it for it in self._nearby.decided if it.status != "void")]
        return same_airing_among(
            (_as_interrupted(it) for it in known if it.id not in self._nearby.other_airings),
            play,
            self._hearing.may_continue,
        )

    def _decided_in_its_place(self) -> list[Play]:
        """Return the rows of other tracks by which an operator has said what this audio was."""
        decided = [row for row in self._competing() if row.id in self._decided_ids]
        if self._hearing.origin == "scan":
            return [row for row in decided if self._is_wrong_by_scan(row)]
        return [row for row in decided if row.status != "void" and have_same_edges(row, self._play)]

    def _wrong_rows(self, same: Play | None) -> list[Play]:
        standing = (row for row in self._competing() if row.status != "void")
        rows = [row for row in standing if same is None or row.id != same.id]
        if self._hearing.origin == "scan" and same is None:
            return [row for row in rows if self._is_wrong_by_scan(row)]
        return [row for row in rows if row.id in self._hearing.disproved_ids]

    def _is_wrong_by_scan(self, row: Play) -> bool:
        """A recording may be misdated, so it overrules a live play only if they match exactly."""
        play = self._play
        if row.status == "playing" or row.id in self._nearby.other_airings:
            return False
        needs_exact_match = row.source == "live" or row.status == "void"
        is_match = are_versions(play, row) or is_exact_version(play, row)
        is_version = supersedes(play, row) and (is_match or not needs_exact_match)
        is_wrong = have_same_edges(row, play) or is_version
        return is_wrong and not has_duplicate(row, self._hearing.heard_with)

    def _other_parts(self, same: Play) -> list[Play]:
        """Return further rows of the airing, which lie wholly inside the hearing."""
        kept = {same.id, *self._decided_ids, *self._nearby.other_airings, *self._nearby.on_air}
        return [
            row
            for row in self._standing()
            if self._hearing.origin != "live"  # its edges may still move
            and row.id not in kept
            and shares_track(row, self._play)
            and covers(self._play, row)
            and has_duplicate(row, [self._play])
        ]

    def _competing(self) -> list[Play]:
        return [row for row in self._rows.values() if can_compete(row, self._play)]

    def _standing(self) -> list[Play]:
        return [row for row in self._rows.values() if row.status != "void"]

    def _put(self, row: Play, rest: Play | None = None) -> Merge:
        self._rows[row.id] = row
        merged = self._result(row.id)
        is_written = any(write.row is row for write in merged.writes)
        stored = row if is_written else self._nearby.rows[row.id]
        return replace(merged, placement=Placement(stored, rest))

    def _result(self, row_id: str) -> Merge:
        before = self._nearby.rows
        changed = [row for row in self._rows.values() if _is_change(before.get(row.id), row)]
        changed.sort(key=lambda row: row.status != "void")  # so that no airing ever stands twice
        return Merge(row_id, [RowWrite(row, self._reason(row)) for row in changed])

    def _reason(self, row: Play) -> str:
        if self._hearing.origin == "replacement":
            return self._hearing.reason
        reasons, before = _REASONS[self._hearing.origin], self._nearby.rows.get(row.id)
        if before is None or before.status == "void":
            return reasons.added
        if not shares_track(before, self._play):
            return reasons.replaced.format(track=self._play.track)
        if row.altered != before.altered:
            return reasons.altered if row.altered else reasons.exact
        has_new_track = not set(row.alternatives) <= {before.track, *before.alternatives}
        return reasons.has_alternative if has_new_track else reasons.extended


def _intact_placement(nearby: Nearby) -> Placement | None:
    """Return the play's placement, unless another writer has changed that row since."""
    if nearby.placement is None or (stored := nearby.rows.get(nearby.placement.row.id)) is None:
        return None
    written = nearby.placement.row
    is_intact = _summary(stored) == _summary(written) and edge_shift_s(stored, written) == 0
    return nearby.placement if is_intact else None


def _is_change(before: Play | None, after: Play) -> bool:
    """Return whether a row is worth writing. A final record is not rewritten for a small shift."""
    if before is None or before is after:
        return before is None
    if before.status == "playing" or _summary(before) != _summary(after):
        return True
    return after.status != "void" and edge_shift_s(before, after) > MERGE.least_change_s


def _summary(play: Play) -> tuple[str, str, tuple[str, ...], Stretches]:
    return play.status, play.track, play.alternatives, play.altered_at


def _as_interrupted(row: Play) -> Play:
    """A row that is still "playing" when another hearing arrives has lost its own connection."""
    return replace(row, status="interrupted") if row.status == "playing" else row


def _voided(row: Play) -> Play:
    return replace(row, status="void")
