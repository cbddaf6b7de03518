"""Combines two hearings of one airing into one play whose fields agree with each other."""

import math
from dataclasses import replace
from datetime import timedelta

from monitor.store.catalog.track import TAG_FIELDS, Track
from monitor.store.plays.merge.alterations import united
from monitor.store.plays.merge.comparison import covers, seconds, tracks_of
from monitor.store.plays.play import Play, Status, described
from monitor.store.plays.settings import MERGE

_TRACK_FIELDS = ("track", "kind", "track_duration_s", *TAG_FIELDS)


def joined(known: Play, part: Play, *, is_same_clock: bool = False) -> Play:
    """Return `known`, extended by whatever more `part` has of the airing. They share a track.

    The result keeps the id and source of `known` and is never shorter. Time between the two
    counts as aired, since the track ran on. Joining the same part again changes nothing.

    Two servers or recordings may date one airing some seconds apart. Unless `is_same_clock`, both
    are first put on one clock, so that the duration is still what aired.
    """
    longer = max(known, part, key=lambda it: it.duration_s)
    shift_s = _clock_shift_s(known, part, longer.tempo)
    is_aligned = abs(shift_s) <= (MERGE.in_step_s if is_same_clock else MERGE.longest_shift_s)
    if not is_aligned or abs(shift_s) <= MERGE.in_step_s:
        shift_s = 0.0
    part = _moved(part, shift_s)
    adds_start = seconds(part.start, known.start) > MERGE.same_edge_s
    adds_end = seconds(known.end, part.end) > (MERGE.same_fade_s if known.status == "ended" else 0)
    whole = _with_tracks(known, part, adds_start or adds_end)
    whole = replace(
        whole,
        status=_status(known, part),
        confidence=max(known.confidence, part.confidence),
        loudness_lufs=_loudness_lufs(known, part),
    )
    if whole.track in tracks_of(part):  # otherwise the part was compared with other tracks only
        whole = replace(whole, altered_at=united(known.altered_at, part.altered_at))
    if not (adds_start or adds_end):
        return whole
    first, last = part if adds_start else known, part if adds_end else known
    whole = replace(
        whole,
        start=first.start,
        end=last.end,
        # Audio that came faster than real time is longer than the time between its edges.
        duration_s=max(seconds(first.start, last.end), known.duration_s),
        track_start_s=min(known.track_start_s, first.track_start_s),
        track_end_s=max(known.track_end_s, last.track_end_s),
        tempo=longer.tempo,
        pitch=longer.pitch,
        on_connect=first.on_connect,
    )
    whole = _with_coverage(whole if is_aligned else _positioned_by(longer, whole), longer)
    # The hearing that has the start dates the play, but a recording may be misdated.
    is_dated_by_part = adds_start and (part.source != "scan" or known.source == "scan")
    return _moved(whole, -shift_s) if is_dated_by_part else whole


def _clock_shift_s(known: Play, part: Play, tempo: float) -> float:
    """Return the seconds to add to the times of `part` to put it in step with `known`.

    An edit or a repeated bar puts a play's two edges out of step with each other, so the edges
    that agree best decide.
    """

    def origins_s(play: Play) -> tuple[float, float]:
        return (
            play.start.timestamp() - play.track_start_s / tempo,
            play.end.timestamp() - play.track_end_s / tempo,
        )

    return min((own - other for own in origins_s(known) for other in origins_s(part)), key=abs)


def _loudness_lufs(known: Play, part: Play) -> float | None:
    """Return the loudness of a hearing that spans the other, or else their mean by power."""
    if known.loudness_lufs is None or part.loudness_lufs is None:
        return part.loudness_lufs if known.loudness_lufs is None else known.loudness_lufs
    if covers(known, part) or covers(part, known):
        return known.loudness_lufs if covers(known, part) else part.loudness_lufs
    share = known.duration_s / max(known.duration_s + part.duration_s, 1e-3)
    power = share * 10 ** (known.loudness_lufs / 10) + (1 - share) * 10 ** (part.loudness_lufs / 10)
    return round(10 * math.log10(power), 1)


def _moved(play: Play, shift_s: float) -> Play:
    shift = timedelta(milliseconds=round(1000 * shift_s))
    return replace(play, start=play.start + shift, end=play.end + shift) if shift else play


def _status(known: Play, part: Play) -> Status:
    """Return the status of the hearing that reaches further. On a tie, "ended" wins."""
    # A tail too short to be a play by itself still ends this one.
    status: Status = "ended" if part.status == "void" else part.status
    gain_s = seconds(known.end, part.end)
    if known.status == "ended":
        return status if gain_s > MERGE.same_fade_s else "ended"
    return status if status == "playing" or gain_s >= -MERGE.same_fade_s else known.status


def _with_tracks(known: Play, part: Play, adds_audio: bool) -> Play:
    """Return `known` with the tracks that fit both hearings."""
    fitting = tracks_of(known)
    if covers(part, known) and tracks_of(part) > fitting:  # it was heard with a larger catalog
        fitting = tracks_of(part)
    elif adds_audio:
        fitting &= tracks_of(part)
    return _as_one_of(fitting, known, part)


def as_exact(known: Play, part: Play, track_ids: set[str]) -> Play:
    """Return `known` as an unaltered play of just these tracks, which `part` has found."""
    return _as_one_of(track_ids, replace(known, altered_at=()), part)


def _as_one_of(fitting: set[str], known: Play, part: Play) -> Play:
    if known.track not in fitting:
        # Of a track that both name only as an alternative, nothing but the id is known.
        unnamed = described(replace(part, track=min(fitting)), Track("", part.kind, min(fitting)))
        details = part if part.track in fitting else unnamed
        known = replace(known, **{name: getattr(details, name) for name in _TRACK_FIELDS})
    return replace(known, alternatives=tuple(sorted(fitting - {known.track})))


def _positioned_by(reference: Play, whole: Play) -> Play:
    """Return `whole` with track positions counted from `reference`, the part that is trusted."""
    length_s = whole.track_duration_s
    aired_s = min(whole.duration_s * whole.tempo, length_s)
    first_s = reference.track_start_s - seconds(whole.start, reference.start) * whole.tempo
    first_s = min(max(first_s, 0.0), length_s - aired_s)
    return replace(whole, track_start_s=round(first_s, 3), track_end_s=round(first_s + aired_s, 3))


def _with_coverage(whole: Play, longer: Play) -> Play:
    """Return `whole` with the coverage of its longer part, plus the time that was added to it."""
    length_s = whole.track_duration_s
    track_end_s = min(whole.track_end_s, length_s)  # the other part may be of a longer version
    coverage = longer.coverage + (whole.duration_s - longer.duration_s) * whole.tempo / length_s
    coverage = min(coverage, (track_end_s - whole.track_start_s) / length_s)
    return replace(whole, track_end_s=track_end_s, coverage=round(max(coverage, 0.0), 3))
