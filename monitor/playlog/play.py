"""One airing of one track on one station."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from typing import Literal

Status = Literal["playing", "ended", "interrupted", "void"]
Source = Literal["live", "scan", "backfill"]

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_MILLISECOND = timedelta(milliseconds=1)


@dataclass(frozen=True, slots=True, kw_only=True)
class Play:
    """A row of the play log. docs/reports.md defines each field."""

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
    source: Source
    start_s: float | None = None
    """Seconds into the recording. Only a scan has these, and they are not stored."""
    end_s: float | None = None


def to_ms(moment: datetime) -> int:
    return (moment - _EPOCH) // _MILLISECOND


def from_ms(epoch_ms: int) -> datetime:
    return _EPOCH + epoch_ms * _MILLISECOND


def from_s(epoch_s: float) -> datetime:
    return from_ms(round(epoch_s * 1000))
