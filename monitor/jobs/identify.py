"""Identifies the tracks in a short clip, or else reports the nearest candidates."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from monitor.audio.files import open_file, read_audio
from monitor.base.arrays import Float32s
from monitor.base.errors import AudioError
from monitor.jobs.indexes import IndexOpener
from monitor.jobs.settings import IDENTIFY
from monitor.recognition.fingerprint.picker import Batch, batches_of
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.index.index import Index
from monitor.recognition.index.track import PackedTrack
from monitor.recognition.matching.airings import Airing, confidence_of
from monitor.recognition.matching.alignment import Alignment
from monitor.recognition.matching.recognizer import Recognizer, least_score
from monitor.recognition.matching.settings import DEFAULT_LEAST_PLAY_S, Effort, RecognitionOptions
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import KINDS
from monitor.store.database.location import DataLocation

LONGEST_CLIP_S = 600
MAX_CLIP_BYTES = 256 << 20


@dataclass(frozen=True, slots=True, kw_only=True)
class Match:
    """A track found in a clip or, if `match` is false, a candidate that fell short of a match."""

    match: bool
    track: str
    title: str = ""
    artist: str = ""
    kind: str = ""
    isrc: str = ""
    confidence: float
    start_s: float
    """Seconds into the clip."""
    end_s: float
    track_start_s: float
    track_end_s: float
    tempo: float
    pitch: float
    alternatives: tuple[str, ...] = ()


def read_clip(path: Path) -> list[Batch]:
    with open_file(path) as file:
        return list(batches_of(_length_limited(read_audio(file, SAMPLE_RATE_HZ))))


def identify_file(location: DataLocation, path: Path) -> list[Match]:
    return identify(IndexOpener(location).open(), read_clip(path))


def identify(index: Index, clip: list[Batch]) -> list[Match]:
    """Return the matches, most confident first, or the nearest candidates if there are none."""
    nearest: dict[str, Match] = {}
    airings = _airings(index, clip, "normal", nearest) or _airings(index, clip, "high", nearest)
    found = [_match(airing) for airing in airings] or list(nearest.values())
    found.sort(key=lambda match: -match.confidence)
    return found if airings else found[: IDENTIFY.nearest_candidates]


async def with_details(store: CatalogStore, matches: list[Match]) -> list[Match]:
    """Return the matches with their tracks' title, artist, kind and ISRC filled in."""
    tracks = await store.get([match.track for match in matches])
    return [
        replace(match, title=track.title, artist=track.artist, kind=track.kind, isrc=track.isrc)
        if (track := tracks.get(match.track))
        else match
        for match in matches
    ]


def _airings(
    index: Index, clip: list[Batch], effort: Effort, nearest: dict[str, Match]
) -> list[Airing]:
    clip_s = clip[-1].until_s

    def keep_nearest(track: PackedTrack, alignment: Alignment, score: float) -> None:
        miss = _near_miss(track, alignment, score, clip_s)
        if track.id not in nearest or miss.confidence > nearest[track.id].confidence:
            nearest[track.id] = miss

    least_s = min(DEFAULT_LEAST_PLAY_S, IDENTIFY.least_share_of_clip * clip_s)
    recognizer = Recognizer(RecognitionOptions(effort, dict.fromkeys(KINDS, least_s)))
    recognizer.matcher.on_screening = keep_nearest
    latest = {
        update.number: update
        for batch in clip
        for update in recognizer.feed(index, batch, is_last=batch is clip[-1])
    }
    airings = [update.airing for update in latest.values() if update.status != "void"]
    plays = [airing for airing in airings if recognizer.tracker.is_long_enough(airing)]
    return plays or _best_song(recognizer.airings, clip_s, least_score(index))


def _best_song(airings: list[Airing], clip_s: float, play_score: float) -> list[Airing]:
    """Return the best song, if it is enough for a clip though it would be no play on a station.

    A station offers chances of a coincidence all day, and a short clip offers few. An ad gets no
    such allowance, since a few seconds of it may be only its bed. Nor does a match at another
    speed, since unrelated songs can be stretched and transposed until a few notes agree.
    """
    least = play_score - IDENTIFY.score_allowance if clip_s <= IDENTIFY.short_clip_s else play_score
    least_s = min(IDENTIFY.least_heard_s, IDENTIFY.least_share_of_clip * clip_s)
    songs = [
        it
        for it in airings
        if it.kind == "song"
        and it.pitch == 1
        and abs(it.tempo - 1) <= IDENTIFY.own_tempo_tolerance
        and (it.score >= IDENTIFY.sure_score or (it.score >= least and it.heard_s >= least_s))
    ]
    return sorted(songs, key=lambda it: -it.score)[:1]


def _match(airing: Airing) -> Match:
    return Match(
        match=True,
        track=airing.track,
        confidence=round(airing.confidence, 4),
        start_s=round(airing.start_s, 3),
        end_s=round(airing.end_s, 3),
        track_start_s=round(airing.track_start_s, 3),
        track_end_s=round(airing.track_end_s, 3),
        tempo=round(airing.tempo, 4),
        pitch=round(airing.pitch, 4),
        alternatives=airing.alternatives,
    )


def _near_miss(track: PackedTrack, alignment: Alignment, score: float, clip_s: float) -> Match:
    start_s = max(alignment.stream_s(0), 0.0)
    end_s = min(alignment.stream_s(track.duration_s), clip_s)
    return Match(
        match=False,
        track=track.id,
        confidence=round(confidence_of(score), 4),
        start_s=round(start_s, 3),
        end_s=round(end_s, 3),
        track_start_s=round(alignment.track_s(start_s), 3),
        track_end_s=round(alignment.track_s(end_s), 3),
        tempo=round(alignment.tempo, 4),
        pitch=round(alignment.pitch, 4),
    )


def _length_limited(blocks: Iterable[Float32s]) -> Iterator[Float32s]:
    left = LONGEST_CLIP_S * SAMPLE_RATE_HZ
    for block in blocks:
        if (left := left - len(block)) < 0:
            raise AudioError(f"is over {LONGEST_CLIP_S // 60} minutes long: use `monitor scan`")
        yield block
