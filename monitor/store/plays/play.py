"""The play: one airing of one track on one station, and its conversions."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, fields, replace
from datetime import UTC, datetime, timedelta
from typing import Any, Literal

from monitor.base.records import from_known_fields
from monitor.recognition.index.track import is_learned
from monitor.store.catalog.track import TAG_FIELDS, Track

Status = Literal["playing", "ended", "interrupted", "void"]
PlaySource = Literal["live", "scan", "backfill", "manual"]
Stretches = tuple[tuple[float, float], ...]
"""Starts and ends in seconds of a track, in order and apart from each other."""

END_OF_TIME_MS = 1 << 46
COMPUTED_FIELDS: Mapping[str, tuple[Callable[[Any], bool], str]] = {
    "altered": (bool, "altered_at"),
    "learned": (is_learned, "track"),
}
"""The fields that follow from another, each with its function and that other field."""
_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Play:
    """One airing of one track on one station: a row of the play log.

    docs/reports.md defines each field.
    """

    id: str
    station: str
    track: str
    title: str = ""
    artist: str = ""
    kind: str = "song"
    isrc: str = ""
    album: str = ""
    label: str = ""
    composer: str = ""
    start: datetime
    end: datetime
    """While it is playing, the last moment confirmed."""
    duration_s: float
    track_start_s: float
    track_end_s: float
    track_duration_s: float
    coverage: float
    tempo: float = 1.0
    pitch: float = 1.0
    confidence: float
    status: Status
    alternatives: tuple[str, ...] = ()
    on_connect: bool = False
    source: PlaySource
    altered: bool = field(init=False)
    """Whether what aired differs from every version in the catalog. It follows `altered_at`."""
    altered_at: Stretches = ()
    within: str = ""
    """The id of the show's play that holds this one. It is derived by `shows.py`, not stored."""
    loudness_lufs: float | None = None
    learned: bool = field(init=False)
    """Whether its track was learned from stations' titles. It follows `track`."""
    start_s: float | None = None
    """Seconds into the recording. Only a scan has these, and they are not stored."""
    end_s: float | None = None

    def __post_init__(self) -> None:
        for name, (compute, source) in COMPUTED_FIELDS.items():
            object.__setattr__(self, name, compute(getattr(self, source)))


DERIVED_FIELDS = ("altered", "within", "learned")
"""The fields that are not stored."""
FIELDS = tuple(it.name for it in fields(Play) if it.name not in ("start_s", "end_s"))
LATER_FIELDS = ("altered", "altered_at", "within", "loudness_lufs", "learned")
"""The fields that release 0.1.0 lacks. Its nodes fail on a play's JSON that has any of them."""


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def from_ms(epoch_ms: int) -> datetime:
    return _EPOCH + epoch_ms * _MILLISECOND


def from_s(epoch_s: float) -> datetime:
    return from_ms(round(epoch_s * 1000))


def now() -> datetime:
    return from_ms(to_ms(datetime.now(UTC)))


def iso(moment: datetime) -> str:
    return moment.isoformat(timespec="milliseconds")


def as_json(play: Play) -> dict[str, Any]:
    values = {name: getattr(play, name) for name in FIELDS}
    times = {"start": iso(play.start), "end": iso(play.end)}
    lists = {
        "alternatives": list(play.alternatives),
        "altered_at": [list(stretch) for stretch in play.altered_at],
    }
    return values | times | lists


def as_split_json(play: Play) -> tuple[dict[str, Any], dict[str, Any]]:
    """Return the JSON that nodes of every release can read, and the `LATER_FIELDS` apart from it.

    Use it for whatever another node reads. `from_json` takes the union of the two.
    """
    values = as_json(play)
    return values, {name: values.pop(name) for name in LATER_FIELDS}


def from_json(values: Mapping[str, Any]) -> Play:
    times = {name: datetime.fromisoformat(values[name]) for name in ("start", "end")}
    tuples = {
        "alternatives": tuple(values["alternatives"]),
        "altered_at": as_stretches(values.get("altered_at", ())),
    }
    return from_known_fields(Play, {**values, **times, **tuples})


def as_stretches(pairs: Iterable[Sequence[float]]) -> Stretches:
    return tuple((round(float(start_s), 3), round(float(end_s), 3)) for start_s, end_s in pairs)


def described(play: Play, track: Track | None) -> Play:
    """Return the play with the track's details copied in, so that they outlive its removal."""
    if track is None:
        return play
    return replace(play, kind=track.kind, **{name: getattr(track, name) for name in TAG_FIELDS})


def closed(play: Play) -> Play:
    """Return an open play that lost its listener: ended if its track had, or else interrupted."""
    has_run_out = play.coverage >= 1 or play.track_end_s >= play.track_duration_s
    return replace(play, status="ended" if has_run_out else "interrupted")


def as_track(play: Play) -> Track:
    details = {name: getattr(play, name) for name in TAG_FIELDS}
    return Track(play.track, play.kind, duration_s=play.track_duration_s, **details)
