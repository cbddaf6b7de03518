"""The models of the API's responses, for the OpenAPI document."""

from datetime import datetime
from typing import Any, Generic, Literal, TypeVar

from pydantic import BaseModel, ConfigDict, Field, create_model

from monitor.jobs.background.runner import JobKind, JobState
from monitor.recognition.sounds.classifier import Sound
from monitor.reports import plays
from monitor.store.catalog.learned import LearnedState
from monitor.store.plays import play
from monitor.store.plays.discoveries import ItemType
from monitor.store.plays.history import State
from monitor.store.plays.users import User

_Item = TypeVar("_Item")


class _Schema(BaseModel):
    """The base class of the HTTP API's JSON responses, which have only the declared fields."""

    model_config = ConfigDict(extra="forbid")


class Page(_Schema, Generic[_Item]):
    """One page of a list that the API returns."""

    items: list[_Item]
    next: str | None = Field(description="The cursor for the next page, if there is one.")


class Report(Page[dict[str, Any]]):
    """All the rows of a report, with its notes."""

    notes: list[str] = Field(description="Warnings and totals, such as gaps in coverage.")


class Campaign(_Schema):
    """An ad campaign's progress: how many booked ads have aired, and the result of each."""

    id: str
    client: str
    totals: list[dict[str, Any]] = Field(description="By station, and last for all of them.")
    airings: list[dict[str, Any]]
    airing_count: int = Field(description="How many there are, whatever the limit.")
    titles: dict[str, str] = Field(description="Each spot's title, by its id.")
    notes: list[str]


class Airplay(_Schema):
    """The number of plays that pass a filter, by station and by part of the day."""

    stations: list[dict[str, Any]] = Field(description="With the most plays first.")
    dayparts: list[dict[str, Any]]


class FilingCheck(_Schema):
    """A preview of a royalty report: how many plays it would hold, and its warnings."""

    plays: int
    notes: list[str]


class Problem(_Schema):
    """The cause of an error: a code for programs and a message for people."""

    code: str
    message: str


class Error(_Schema):
    """The body of every error response."""

    error: Problem


_PLAY_FIELDS: dict[str, Any] = {
    name: (play.Play.__annotations__[name], ...) for name in plays.COLUMNS
}
Play: Any = create_model(
    "Play",
    __base__=_Schema,
    __doc__="One airing of a track, as the play log has it.",
    **_PLAY_FIELDS,
)


class Track(_Schema):
    """A song, ad, jingle or show in the catalog. Details that are not known are empty."""

    id: str
    kind: str
    title: str
    artist: str
    album: str
    isrc: str
    label: str
    composer: str
    duration_s: float
    extra: dict[str, str]
    findable: bool | None = Field(description="Whether it passed the trial at import.")
    unfindable_reason: str
    tempo_bpm: float | None
    tempo_sure: bool | None
    key: str = Field(description="Such as F# minor.")
    key_sure: bool | None
    loudness_lufs: float | None
    learned: LearnedState | Literal[""] = Field(description="Empty for an imported track.")
    evidence: str = Field(description="For a learned track, the titles that it aired under.")


class TitledAiring(_Schema):
    """One airing of a learned song, with the title that its station gave it."""

    station: str
    start: datetime
    end: datetime
    title: str


class Station(_Schema):
    """A monitored station, with its stream's current state and the plays that are on air."""

    id: str
    name: str
    url: str = Field(description="The stream's URL, without credentials or query.")
    timezone: str
    state: State
    cause: str
    since: datetime
    up: bool
    title: str = Field(description="The title in the stream's metadata. No play is logged from it.")
    codec: str
    level_dbfs: float | None
    on_backup: bool
    lag_s: float
    playing: list[Play]
    node: str = Field(description="In a cluster, the name of the node that monitors it.")
    channel_inverted: bool = Field(description="Whether one stereo channel is wired backwards.")
    warnings: list[str] = Field(description="Faults of a stream that is heard all the same.")
    paused: bool = Field(description="Whether it is configured not to be monitored.")
    kept_in: Literal["config", "database"] = Field(
        description="Only one in the database can be changed."
    )
    delay_s: float
    effort: str
    trust_titles: bool = Field(description="Whether songs are learned from its titles.")
    loudness: bool = Field(description="Whether its loudness is measured.")
    loudness_lufs: float | None = Field(description="Of its last minute.")


class Probe(_Schema):
    """The codec, title and level that were found by listening to a station for a few seconds."""

    transport: str
    codec: str
    bitrate_kbps: int
    level_dbfs: float
    title: str


class ProbedStation(Station):
    """A station that was just saved, with the result of testing its stream."""

    probe: Probe | None


class Session(_Schema):
    """The user who is signed in, and whether any user accounts exist."""

    user: User | None
    has_users: bool


class Node(_Schema):
    """One machine in a cluster, with the number of stations that it monitors."""

    id: str
    name: str
    alive: bool
    capacity: float
    stations: int


class Gap(_Schema):
    """A period in which a station was not heard, with the cause."""

    start: datetime
    end: datetime
    state: State
    cause: str


class SoundSpan(_Schema):
    """A period of a station's audio that was classified as speech, music or silence."""

    start: datetime
    end: datetime
    sound: Sound


class Discovery(_Schema):
    """Audio that aired more than once and is not in the catalog."""

    id: str
    type: ItemType
    duration_s: float
    count: int
    stations: list[str]
    first: datetime
    last: datetime
    hint: str = Field(description="A title from a stream's metadata while the item aired.")


class Day(_Schema):
    """What one station aired on one day: its plays, its outages, and its speech and music."""

    station: str
    start: datetime
    end: datetime
    hours: list[datetime]
    heard_share: float
    plays: list[Play]
    gaps: list[Gap]
    sounds: list[SoundSpan]


class Job(_Schema):
    """The progress and result of a background job, such as importing audio files."""

    id: str
    kind: JobKind
    subject: str
    user: str
    created: datetime
    state: JobState
    progress: float | None = Field(description="From 0 to 1 while it runs, if that is known.")
    summary: str = Field(description="What it came to, or the cause of its failure.")
    notes: list[str]


class RecordedPeriod(_Schema):
    """The whole hours between which a station has recorded audio. It may have gaps."""

    station: str
    kinds: list[str] = Field(description="If any, only plays of these kinds were kept.")
    start: datetime
    end: datetime | None = Field(description="Null while recording goes on.")
