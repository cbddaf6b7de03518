"""Every config key, with its type, its default and its limits. docs/config.md explains them."""

from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainValidator,
    PrivateAttr,
    SecretStr,
    field_validator,
    model_validator,
)

from monitor.audio.demuxing.demuxer import DemuxOptions, PcmFormat
from monitor.audio.demuxing.pcm import MAX_CHANNELS, MAX_RATE_HZ, MIN_RATE_HZ
from monitor.base.errors import UsageError
from monitor.config import values
from monitor.config.receivers import Notify, ScheduledReport
from monitor.config.section import Section
from monitor.recognition.matching.settings import (
    DEFAULT_LEAST_PLAY_S,
    DEFAULT_LEAST_SHOW_S,
    Effort,
    RecognitionOptions,
)
from monitor.sources.addresses import redacted_url
from monitor.sources.request_options import DEFAULT_USER_AGENT, Command, RequestOptions
from monitor.store.catalog.track import Kind
from monitor.store.database.location import DataLocation
from monitor.store.plays.events import EVENT_TYPES, EventType
from monitor.store.plays.history import StationRecord

MAX_WORKERS = 256
TOKEN_VARIABLE = "MONITOR_TOKEN"
DATABASE_VARIABLE = "MONITOR_DATABASE"


def _checked_secret(secret: SecretStr) -> SecretStr:
    values.signing_key(secret.get_secret_value())
    return secret


def checked_database(url: SecretStr) -> SecretStr:
    return SecretStr(values.database_url(url.get_secret_value()))


_Url = Annotated[str, AfterValidator(values.url)]
_Zone = Annotated[str, AfterValidator(values.timezone)]
_Line = Annotated[str, AfterValidator(values.header_value)]
_Length = Annotated[float, Field(ge=1, le=3600)]
_Days = Annotated[float, Field(gt=0, le=36500)]
_Size = Annotated[float, Field(gt=0)]


class Station(Section):
    """A `[[station]]` entry: one stream to monitor, and how to connect to it."""

    id: Annotated[str, AfterValidator(values.station_id)]
    name: str = ""
    url: _Url = Field(default="", repr=False)
    command: Annotated[tuple[str, ...], BeforeValidator(values.command)] = Field(
        default=(), repr=False
    )
    """Only the config file may set this, since it runs a program."""
    node: Annotated[str, AfterValidator(values.station_id)] | None = None
    paused: bool = False
    trust_titles: bool = False
    loudness: bool = False
    backup_urls: tuple[_Url, ...] = Field(default=(), max_length=20, repr=False)
    effort: Effort = "normal"
    delay_s: float = Field(default=0.0, ge=0, le=86400)
    timezone: _Zone | None = None
    headers: Annotated[dict[str, _Line], AfterValidator(values.headers)] = Field(
        default={}, repr=False
    )
    user_agent: _Line | None = None
    verify_tls: bool = True
    allow_private_addresses: bool | None = None
    title_encoding: Annotated[str, AfterValidator(values.encoding)] | None = None
    language: Annotated[str, AfterValidator(values.language)] | None = None
    pcm_rate_hz: int | None = Field(default=None, ge=MIN_RATE_HZ, le=MAX_RATE_HZ)
    pcm_channels: int | None = Field(default=None, ge=1, le=MAX_CHANNELS)
    pcm_format: Annotated[str, AfterValidator(values.pcm_format)] | None = None

    _is_saved: bool = PrivateAttr(default=False)
    _is_trusted: bool = PrivateAttr(default=True)

    def as_saved(self, *, is_trusted: bool) -> Self:
        """Return this station as one from the database. One that came over HTTP is not trusted."""
        saved = self.model_copy()
        saved._is_saved, saved._is_trusted = True, is_trusted
        return saved

    @property
    def is_saved(self) -> bool:
        return self._is_saved

    @property
    def is_trusted(self) -> bool:
        return self._is_trusted

    @property
    def kept_in(self) -> Literal["config", "database"]:
        return "database" if self._is_saved else "config"

    @model_validator(mode="after")
    def _check_combination(self) -> Self:
        if bool(self.url) == bool(self.command):
            raise ValueError("needs either a url or a command" + ", and not both" * bool(self.url))
        if self.node is not None and not self.command:
            raise ValueError("node is only for a station with a command")
        pcm_keys = self.pcm_rate_hz, self.pcm_channels, self.pcm_format
        if any(pcm_keys) and not all(pcm_keys[:2]):
            raise ValueError("raw PCM needs both pcm_rate_hz and pcm_channels")
        return self

    @property
    def shown_source(self) -> str:
        """Its URL or its program, without anything that may be a credential."""
        return f"command: {Path(self.command[0]).name}" if self.command else redacted_url(self.url)

    @property
    def demux_options(self) -> DemuxOptions:
        pcm = None
        if self.pcm_rate_hz and self.pcm_channels:
            pcm = PcmFormat(self.pcm_format or "s16le", self.pcm_rate_hz, self.pcm_channels)
        return DemuxOptions(self.language, self.title_encoding, pcm)

    @property
    def record(self) -> StationRecord:
        return StationRecord(self.id, self.name, self.timezone or "", self.delay_s, not self.paused)


class Webhook(Section):
    """A `[[webhook]]` entry: a URL that receives signed events of the chosen types."""

    url: _Url = Field(repr=False)
    secret: Annotated[SecretStr, AfterValidator(_checked_secret)]
    events: tuple[EventType, ...] = EVENT_TYPES


class LeastPlay(Section):
    """The config section that sets how many seconds of a song, ad or jingle count as a play."""

    song: _Length = DEFAULT_LEAST_PLAY_S
    ad: _Length = DEFAULT_LEAST_PLAY_S
    jingle: _Length = DEFAULT_LEAST_PLAY_S
    show: _Length = DEFAULT_LEAST_SHOW_S


class Recognition(Section):
    """The config section that sets how audio is recognised on all stations."""

    least_play_s: LeastPlay = LeastPlay()


class DeadAir(Section):
    """The config section that sets how quiet a station must be, and how long, to raise an alert."""

    level_dbfs: float = Field(default=-50.0, ge=-120, le=0)
    after_s: _Length = 15.0


class PeakArchive(Section):
    """The config section that sets whether stations' audio fingerprints are kept, and how long."""

    enabled: bool = True
    days: _Days = 14.0
    max_gb: _Size = 50.0


class Recording(Section):
    """The config section that sets whether stations' audio is recorded, and how much is kept.

    Plays of the `keep_kinds` outlast the recording, within the other `keep_` limits.
    """

    enabled: bool = False
    days: _Days = 2.0
    max_gb: _Size = 50.0
    keep_kinds: tuple[Kind, ...] = ()
    keep_days: _Days = 90.0
    keep_max_gb: _Size = 20.0


class Node(Section):
    """The config section that names this machine in a cluster, and sets its share of stations."""

    name: Annotated[str, AfterValidator(values.station_id)] | None = None
    capacity: float | None = Field(default=None, gt=0, le=1e6)


class Enrich(Section):
    """The config section for looking up missing song details in AcoustID and MusicBrainz."""

    acoustid_key: SecretStr | None = None
    contact: Annotated[str, AfterValidator(values.contact)] = ""
    acoustid_url: _Url = "https://api.acoustid.org"
    musicbrainz_url: _Url = "https://musicbrainz.org"


class Learning(Section):
    """The config section that lets the daemon add songs to the catalog from stations' titles."""

    enabled: bool = False


class IndexLimits(Section):
    """The config section that limits the search index's memory, and its reads from disk."""

    memory_mb: float | None = Field(default=None, ge=0, le=1e9)
    reads_per_s: float = Field(default=2000.0, gt=0, le=1e9)
    copies: int = Field(default=2, ge=1, le=64)

    @field_validator("*", mode="before")
    @classmethod
    def _refuse_flags(cls, value: object) -> object:
        """Refuse `memory_mb = false`, which would be read as 0 though it may mean no limit."""
        if isinstance(value, bool):
            raise ValueError("must be a number, and not true or false")
        return value


class Config(Section):
    """The whole validated config file."""

    data_dir: Path = Path("data")
    database: Annotated[SecretStr, AfterValidator(checked_database)] | None = None
    node: Node = Node()
    listen: Annotated[values.Address, PlainValidator(values.address)] = values.Address(
        "127.0.0.1", 9470
    )
    timezone: _Zone = "UTC"
    workers: int | None = Field(default=None, ge=1, le=MAX_WORKERS)
    token: SecretStr | None = Field(default=None, min_length=1)
    allow_unauthenticated: bool = False
    allowed_hosts: tuple[str, ...] = ()
    allow_private_addresses: bool = False
    log_format: Literal["text", "json"] = "text"
    station_list: Path | None = None
    directory_urls: tuple[_Url, ...] = ()
    recognition: Recognition = Recognition()
    dead_air: DeadAir = DeadAir()
    archive: PeakArchive = PeakArchive()
    recording: Recording = Recording()
    enrich: Enrich = Enrich()
    learning: Learning = Learning()
    index: IndexLimits = IndexLimits()
    least_free_mb: float = Field(default=100.0, ge=0)
    dayparts: dict[str, Annotated[str, AfterValidator(values.daypart)]] = Field(default={})
    station: tuple[Station, ...] = ()
    webhook: tuple[Webhook, ...] = ()
    notify: tuple[Notify, ...] = ()
    scheduled_report: tuple[ScheduledReport, ...] = ()
    _folder: Path = PrivateAttr(default=Path())

    def in_folder(self, folder: Path) -> Self:
        """Return this config as read from a file in that folder, where its commands then run."""
        moved = self.model_copy()
        moved._folder = folder
        return moved

    def path_of(self, path: Path) -> Path:
        """Return where a path in the file leads, which is relative to the file."""
        return self._folder / path.expanduser()

    def links(self, station: Station) -> tuple[str | Command, ...]:
        """Return a station's own URL or command, and then its backups."""
        own = Command(station.command, self._folder) if station.command else station.url
        return own, *station.backup_urls

    @property
    def monitored(self) -> tuple[Station, ...]:
        """The stations that are not paused."""
        return tuple(station for station in self.station if not station.paused)

    @property
    def location(self) -> DataLocation:
        return DataLocation(
            self.data_dir, self.database.get_secret_value() if self.database else None
        )

    def options(self, effort: Effort) -> RecognitionOptions:
        return RecognitionOptions(effort, self.recognition.least_play_s.model_dump())

    def request_options(self, station: Station) -> RequestOptions:
        override = station.allow_private_addresses
        return RequestOptions(
            headers=station.headers,
            user_agent=station.user_agent or DEFAULT_USER_AGENT,
            verifies_tls=station.verify_tls,
            allows_private=self.allow_private_addresses if override is None else override,
            demuxing=station.demux_options,
            is_trusted=station.is_trusted,
        )

    @property
    def is_open_without_users(self) -> bool:
        """Whether anyone who reaches the server may use it, as long as there are no users."""
        return self.token is None and (self.listen.is_loopback or self.allow_unauthenticated)

    def check_exposure(self, *, has_users: bool = False) -> None:
        """Raise UsageError if others can reach the server with no token, user or opt-out."""
        if not (self.token or has_users or self.is_open_without_users):
            raise UsageError(
                f"listen: {self.listen} is open to other machines, so it needs a token or a user. "
                f"Set token or {TOKEN_VARIABLE}, run `monitor user add NAME --role admin`, "
                "or opt out with allow_unauthenticated = true"
            )
