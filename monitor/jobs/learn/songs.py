"""Decides whether the airtime under a title's showings holds one song, and where its edges are.

Nothing here reads a file or a database. Times are seconds of the reference's airtime.
"""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import NamedTuple

import numpy as np

from monitor.jobs.learn.settings import SONGS
from monitor.jobs.learn.showings import Showing
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.repeats.passages import Passage, common_passages, common_peaks, index_of
from monitor.recognition.repeats.settings import PROGRAMMES
from monitor.recognition.repeats.shared_audio import shared_audio
from monitor.recognition.repeats.timeline import Interval
from monitor.store.archive.sessions import Session
from monitor.store.catalog.learned import TitledAiring

_START, _END = 0, 1


class Agreement(NamedTuple):
    """One showing of a song's title, and the other showings that had the same music under it."""

    reference: Showing
    others: Sequence[tuple[Showing, Passage]]


@dataclass(frozen=True, slots=True)
class FoundSong:
    """A song's spectrogram peaks, as made from several broadcasts, and the times of those."""

    peaks: Peaks
    duration_s: float
    airings: Sequence[TitledAiring]
    """The reference's is the first."""


def agreement_among(showings: Sequence[Showing], contrary_count: int) -> Agreement | None:
    """Return the showings that had the same music, if they are most of all.

    `contrary_count` is the number of further showings, which were over other tracks. A slogan or a
    show's name is shown over all kinds of audio, so its showings disagree.
    """
    candidates = sorted(showings, key=lambda it: -_unlogged_music_s(it))
    candidates = [it for it in candidates if _unlogged_music_s(it) >= SONGS.shortest_s]
    for position, reference in enumerate(candidates[: SONGS.most_references]):
        others = _song_passages(reference, candidates[position + 1 :])
        if others and 2 * (len(others) + 1) > len(showings) + contrary_count:
            return Agreement(reference, others)
    return None


def note_delays(agreement: Agreement) -> None:
    """Tell the stations' habits how long after the song's start each of these titles came."""
    for other, passage in agreement.others:
        places = (agreement.reference, passage.span), (other, passage.other_span)
        if not any(_is_at_limit(showing, span, _START) for showing, span in places):
            for showing, span in places:
                delay_s = showing.shown.start_s - span.start_s
                showing.habits.delays_s[showing.title.start_ms] = delay_s


def song_of(agreement: Agreement) -> FoundSong | None:
    """Return the song, or None if its airings do not show where it starts and ends."""
    reference = agreement.reference
    others = [it for it in agreement.others if _is_under_titles(reference, *it)]
    if not others:
        return None
    longest_s = max(_inside_s(reference, passage.span) for _, passage in others)
    whole = [
        it
        for it in others
        if _inside_s(reference, it[1].span) >= SONGS.least_whole_share * longest_s
    ]
    start_s, end_s = (_edge_s(reference, whole, side) for side in (_START, _END))
    if start_s is None or end_s is None or end_s - start_s < SONGS.shortest_s:
        return None
    span = Interval(start_s, end_s)
    for side in _START, _END:
        if all(_holds_neighbour(reference, other, span, side) for other, _ in whole):
            return None
    aligned = [(other.airtime.peaks, passage.alignment) for other, passage in others]
    places = [(reference, span), *((it, own._replace(span=span).other_span) for it, own in others)]
    airings = [
        TitledAiring(
            it.epoch_ms(own.start_s), it.epoch_ms(own.end_s), it.title.station, it.title.text
        )
        for it, own in places
    ]
    return FoundSong(common_peaks(reference.airtime.peaks, aligned, span), span.length_s, airings)


def without_separate_ends(song: FoundSong, context: Iterable[Session]) -> FoundSong | None:
    """Cut off a start or an end that also airs by itself, as a jingle or an ad does."""
    index, slack_s = index_of(song.peaks, song.duration_s), SONGS.open_edge_s
    start_s, end_s = 0.0, song.duration_s
    for session in context:
        heard = shared_audio(index, session.peaks(), session.length_s)
        for part in heard:
            (first_s, last_s), length_s = part.track_span, part.span.length_s
            around = Interval(part.span.start_s - slack_s, part.span.end_s + slack_s)
            is_apart = around.start_s > 0 and around.end_s < session.length_s
            is_apart &= not any(it is not part and it.span.shared_s(around) for it in heard)
            is_heard = part.heard_s >= max(SONGS.shortest_end_s, SONGS.heard_end_share * length_s)
            if not (is_apart and is_heard and part.mean_fit >= SONGS.least_mean_fit):
                continue
            if first_s < slack_s and last_s <= min(SONGS.longest_head_s, song.duration_s / 3):
                start_s = max(start_s, last_s)
            elif last_s > song.duration_s - slack_s and first_s > SONGS.longest_head_s:
                end_s = min(end_s, first_s) if length_s <= SONGS.longest_tail_s else end_s
    if end_s - start_s < SONGS.shortest_s:
        return None
    peaks = song.peaks.between(start_s, end_s)
    return FoundSong(replace(peaks, time_s=peaks.time_s - start_s), end_s - start_s, song.airings)


def _unlogged_music_s(showing: Showing) -> int:
    return int((showing.airtime.is_music & ~showing.airtime.is_logged).sum())


def _song_passages(
    reference: Showing, showings: Sequence[Showing]
) -> list[tuple[Showing, Passage]]:
    """Return the showings that had the reference's song, each with the passage that it is.

    Two of them may share a neighbouring song as well. The song is then the passage that most of
    them share, or else the one that lies most under the titles.
    """
    choices = [(other, _distinct_passages(reference, other)) for other in showings]
    spans = [passage.span for _, passages in choices for passage in passages]

    def merit(other: Showing, passage: Passage) -> tuple[int, float]:
        span, other_span = passage.span, passage.other_span
        support = sum(it.shared_s(span) > min(it.length_s, span.length_s) / 2 for it in spans)
        return support, span.shared_s(reference.expected) + other_span.shared_s(other.expected)

    best = [(it, max(passages, key=partial(merit, it))) for it, passages in choices if passages]
    return [it for it in best if _are_two_airings(reference, *it)]


def _distinct_passages(reference: Showing, other: Showing) -> list[Passage]:
    """Return the longest shared music under both titles, and any that lies beside it."""
    common = common_passages(reference.airtime, other.airtime, _own_parts(reference, other))
    passages = [it for it in common if _is_under_titles(reference, other, it)]
    return passages[:1] + [
        it for it in passages[1:] if it.span.shared_s(passages[0].span) < SONGS.open_edge_s
    ]


def _own_parts(reference: Showing, other: Showing) -> tuple[Interval, Interval] | None:
    """Divide the airtime that two showings share at the later title. None if they share none."""
    earlier, later = sorted((reference, other), key=lambda it: it.title.start_ms)
    is_apart = earlier.epoch_ms(earlier.airtime.length_s) < later.start_ms
    if is_apart or earlier.title.station != later.title.station:
        return None
    first = Interval(0.0, (later.title.start_ms - earlier.start_ms) / 1000)
    second = Interval(later.shown.start_s, math.inf)
    return (first, second) if earlier is reference else (second, first)


def _are_two_airings(reference: Showing, other: Showing, passage: Passage) -> bool:
    """Return whether a passage is neither a simulcast, nor a chorus under a repeated title."""
    places = [(reference, passage.span), (other, passage.other_span)]
    (earlier, span), (later, later_span) = sorted(
        places, key=lambda it: it[0].epoch_ms(it[1].start_s)
    )
    again_s = (later.epoch_ms(later_span.start_s) - earlier.start_ms) / 1000
    if earlier.title.station != later.title.station:
        is_simultaneous = again_s - span.start_s < PROGRAMMES.longest_simulcast_lag_s
        goes_on = passage.shared_beside > SONGS.simulcast_share or any(
            _is_at_limit(earlier, span, side) and not earlier.is_cut[side]
            for side in (_START, _END)
        )
        return not (is_simultaneous and goes_on)
    is_next_song_between = earlier.epoch_ms(earlier.shown.end_s) <= later.title.start_ms
    between = earlier.airtime.is_music[int(span.end_s) : int(again_s) + 1]
    return is_next_song_between or not between.all()


def _is_under_titles(reference: Showing, other: Showing, passage: Passage) -> bool:
    """Return whether a passage is mostly music, and is on air from where both titles put a song."""
    music_shares = []
    for showing, span in (reference, passage.span), (other, passage.other_span):
        due_s, tolerance_s = showing.expected.start_s, showing.habits.tolerance_s
        is_late = span.start_s > due_s + tolerance_s + SONGS.hidden_intro_s
        if is_late or span.end_s - max(span.start_s, due_s - tolerance_s) < SONGS.shortest_s:
            return False
        seconds = showing.airtime.is_music[max(round(span.start_s), 0) : round(span.end_s)]
        music_shares.append(seconds.sum() / span.length_s)
    return bool(max(music_shares) >= SONGS.least_music_share)


def _inside_s(showing: Showing, span: Interval) -> float:
    (start_s, end_s), tolerance_s = showing.expected, showing.habits.tolerance_s
    return span.shared_s(Interval(start_s - tolerance_s, end_s + tolerance_s))


def _edge_s(
    reference: Showing, others: Sequence[tuple[Showing, Passage]], side: int
) -> float | None:
    """Return the median of the passages' edges that are the song's own, erring inwards."""
    edges_s = sorted(
        (
            passage.span[side]
            for it, passage in others
            if _is_songs_edge(reference, it, passage, side)
        ),
        reverse=side == _END,
    )
    if edges_s:
        return edges_s[len(edges_s) // 2]
    # The same item was beside it each time, as in a playlist that is played in a fixed order.
    edge_s = _edge_by_title_s(reference, side)
    spans = (passage.span for _, passage in others)
    return edge_s if edge_s and any(it.start_s < edge_s < it.end_s for it in spans) else None


def _is_songs_edge(reference: Showing, other: Showing, passage: Passage, side: int) -> bool:
    """Return whether two airings part where the song does, and not beyond or short of that."""
    places = (reference, passage.span), (other, passage.other_span)
    if _holds_neighbour(reference, other, passage.span, side):
        return False
    outwards = 1 if side == _END else -1
    is_cut, is_confirmed = False, False
    for showing, span in places:
        beyond_s = outwards * (span[side] - showing.expected[side])
        if _is_at_limit(showing, span, side):
            if not showing.is_cut[side]:
                return False
            is_cut = True
        elif beyond_s > showing.habits.tolerance_s:
            return False
        else:
            first_s, last_s = sorted((span[side], span[side] + outwards * SONGS.open_edge_s))
            goes_on = showing.airtime.is_music[int(first_s) : int(last_s) + 1].all()
            is_confirmed |= not goes_on or abs(beyond_s) <= showing.habits.tolerance_s
    return is_confirmed or not is_cut


def _holds_neighbour(reference: Showing, other: Showing, span: Interval, side: int) -> bool:
    """Return whether a span outlasts both titles, and the same song was on that side both times."""
    longest_s = max(reference.shown.length_s, other.shown.length_s) + SONGS.longest_overrun_s
    is_same = reference.neighbour_keys[side] == other.neighbour_keys[side] != ""
    return is_same and span.length_s > longest_s


def _is_at_limit(showing: Showing, span: Interval, side: int) -> bool:
    """Return whether an edge lies at the start or the end of the airtime that was read."""
    room_s = showing.airtime.length_s - span.end_s if side == _END else span.start_s
    return room_s < SONGS.open_edge_s


def _edge_by_title_s(showing: Showing, side: int) -> float | None:
    """Return the break in the music that a change of title marks, or where its delay puts it."""
    due_s, habits = showing.expected[side], showing.habits
    steps = np.diff(showing.airtime.is_music.astype(int), prepend=0, append=0)
    starts_s, ends_s = (np.flatnonzero(steps == step).tolist() for step in (1, -1))
    near_s = [it for it in starts_s if it and abs(it - due_s) <= habits.tolerance_s]
    nearest_s = min(near_s, key=lambda it: abs(it - due_s), default=math.inf)
    if len(near_s) != 1 and abs(nearest_s - due_s) > SONGS.same_break_s:
        is_exact = habits.is_delay_known and habits.tolerance_s < SONGS.shortest_s
        return due_s if is_exact else None
    if side == _START:
        return float(nearest_s)
    # That is the next song's start. The title has stayed up through whatever came between.
    own = Interval(showing.expected.start_s, nearest_s)
    music = [Interval(*it) for it in zip(starts_s, ends_s, strict=True) if it[1] < nearest_s]
    return float(max(music, key=own.shared_s).end_s) if music else None
