"""The messages that pass between the main process and its children, over their pipes."""

import asyncio
import pickle
from dataclasses import dataclass, field
from typing import Any

from monitor.config.model import Config
from monitor.jobs.shard_search import ColdAnswer
from monitor.recognition.index.cold import ColdQuery
from monitor.store.plays.clocks import ClockSetting
from monitor.store.plays.history import State, StateSpan
from monitor.store.plays.loudness import LoudnessBlock
from monitor.store.plays.play import Play
from monitor.store.plays.sounds import SoundSpan
from monitor.store.plays.unsearched import UnsearchedPeriod

_LENGTH_BYTES = 4


@dataclass(frozen=True, slots=True)
class Assignment:
    """The message that tells a worker process which stations to monitor, and with what config."""

    config: Config
    unheard: frozenset[str]
    """The stations that are known never to have been heard."""


@dataclass(frozen=True, slots=True)
class ColdReply:
    """The main process's answer to one of a worker's queries for the index on disk."""

    number: int
    answer: ColdAnswer


@dataclass(frozen=True, slots=True)
class PlayUpdate:
    """A worker process's latest account of one play, which replaces its earlier ones."""

    play: Play
    connection: str
    """The prefix of the ids of all plays from the same connection."""
    is_early: bool
    """Whether it was heard so soon after connecting that it may have begun before."""
    is_first: bool = False
    """Whether this is the play's first update, which is sent at once. Later ones are batched."""
    clock: ClockSetting | None = None
    """How the system clock was set when the play was dated."""


@dataclass(slots=True)
class StationStatus:
    """A worker process's report on one station: its connection state and its counters."""

    station: str
    state: State = "connecting"
    cause: str = ""
    since_ms: int = 0
    title: str = ""
    codec: str = ""
    level_dbfs: float | None = None
    loudness_lufs: float | None = None
    is_on_backup: bool = False
    is_channel_inverted: bool = False
    """Whether one channel is wired backwards, so that listeners in mono hear almost nothing."""
    lag_s: float = 0.0
    last_audio_ms: int = 0
    audio_s: float = 0.0
    dropped_s: float = 0.0
    reconnects: int = 0


@dataclass(slots=True)
class WorkerReport:
    """A worker process's periodic message to the main process, with new plays and statuses."""

    plays: list[PlayUpdate] = field(default_factory=list)
    spans: list[StateSpan] = field(default_factory=list)
    statuses: list[StationStatus] = field(default_factory=list)
    sounds: list[SoundSpan] = field(default_factory=list)
    loudness: list[LoudnessBlock] = field(default_factory=list)
    cold_queries: dict[int, ColdQuery] = field(default_factory=dict)
    """By a number of the worker's own. Each gets a `ColdReply`."""
    unsearched: list[UnsearchedPeriod] = field(default_factory=list)
    unwritten_blocks: int = 0
    is_ready: bool = False
    is_shedding: bool = False


def encode(message: object) -> bytes:
    data = pickle.dumps(message)
    return len(data).to_bytes(_LENGTH_BYTES) + data


async def receive(reader: asyncio.StreamReader) -> Any:
    """Return the next message, or None once the other process has closed its end or died."""
    try:
        length = int.from_bytes(await reader.readexactly(_LENGTH_BYTES))
        return pickle.loads(await reader.readexactly(length))
    except (asyncio.IncompleteReadError, ConnectionError):
        return None
