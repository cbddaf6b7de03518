"""Holds what waits to be written to the play log, and saves it to a spool file."""

from __future__ import annotations

import json
import logging
from collections import deque
from collections.abc import Callable, Collection
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from monitor.base.records import from_known_fields
from monitor.daemon.messages import PlayUpdate
from monitor.daemon.settings import BACKLOG
from monitor.store.database.files import replacing
from monitor.store.plays.clocks import ClockSetting
from monitor.store.plays.events import Event
from monitor.store.plays.history import StateSpan
from monitor.store.plays.loudness import LoudnessBlock
from monitor.store.plays.play import as_json, closed, from_json
from monitor.store.plays.sounds import SoundSpan
from monitor.store.plays.unsearched import UnsearchedPeriod

log = logging.getLogger(__name__)

FILE_NAME = "unwritten.json"
_FORMAT = 1

_Key = TypeVar("_Key")
_Entry = TypeVar("_Entry")


@dataclass(slots=True)
class Backlog:
    """Holds the plays and station events that are waiting to be written to the database.

    Only the latest update of each play or span is kept, and each kind has a size limit.
    """

    plays: dict[str, PlayUpdate] = field(default_factory=dict)
    spans: dict[str, StateSpan] = field(default_factory=dict)
    sounds: dict[tuple[str, int], SoundSpan] = field(default_factory=dict)
    events: deque[Event] = field(default_factory=lambda: deque(maxlen=BACKLOG.max_entries))
    orphaned: set[str] = field(default_factory=set)
    """Stations whose open plays in the log have no worker left to close them."""
    loudness: dict[tuple[str, int], LoudnessBlock] = field(default_factory=dict)
    """These are not saved to the spool file, since each play has its own loudness."""
    unsearched: dict[tuple[str, int], UnsearchedPeriod] = field(default_factory=dict)
    lost_plays: int = 0
    _last_unsearched_ms: dict[str, int] = field(default_factory=dict, compare=False)
    """By station, the start of the unsearched period that was added last."""

    def __bool__(self) -> bool:
        rows = self.plays, self.spans, self.sounds, self.loudness, self.unsearched
        return any((*rows, self.events, self.orphaned))

    @property
    def stations(self) -> set[str]:
        return {update.play.station for update in self.plays.values()}

    def add(
        self,
        plays: Collection[PlayUpdate],
        spans: Collection[StateSpan],
        sounds: Collection[SoundSpan] = (),
        loudness: Collection[LoudnessBlock] = (),
        unsearched: Collection[UnsearchedPeriod] = (),
    ) -> None:
        for update in plays:
            if len(self.plays) < BACKLOG.max_entries or update.play.id in self.plays:
                self.plays[update.play.id] = update
            else:
                self.lost_plays += update.play.status in ("ended", "interrupted")
        # History stops where plays are no longer kept, so that the time reads as a gap.
        if max(len(self.plays), len(self.spans), len(self.unsearched)) < BACKLOG.max_entries:
            self.spans |= {span.id: span for span in spans}
            for period in unsearched:
                self._add_unsearched(period)
        if len(self.sounds) < BACKLOG.max_entries:
            self.sounds |= {(sound.station, sound.start_ms): sound for sound in sounds}
        if len(self.loudness) < BACKLOG.max_entries:
            self.loudness |= {(block.station, block.start_ms): block for block in loudness}

    def _add_unsearched(self, period: UnsearchedPeriod) -> None:
        """Prolong the station's last period if possible: in an outage, every query adds one."""
        station = period.station
        last = self.unsearched.get((station, self._last_unsearched_ms.get(station, 0)))
        period = (last and last.prolonged_by(period)) or period
        self.unsearched[station, period.start_ms] = period
        self._last_unsearched_ms[station] = period.start_ms

    def interrupt(self, stations: Collection[str]) -> None:
        """Mark these stations' open plays, here and in the log, to be closed."""
        self.orphaned.update(stations)
        for key, update in self.plays.items():
            if update.play.station in stations and update.play.status == "playing":
                self.plays[key] = replace(update, play=closed(update.play))

    def oldest(self, count: int, is_routine: Callable[[PlayUpdate], bool] | None = None) -> Backlog:
        """Return up to `count` of the oldest plays and events, with a share of the spans.

        With `is_routine`, leave out the spans and every play for which it is true.
        """
        if is_routine is not None:
            urgent = ((key, update) for key, update in self.plays.items() if not is_routine(update))
            return Backlog(dict(islice(urgent, count)), events=deque(islice(self.events, count)))
        plays = dict(islice(self.plays.items(), count))
        spans = dict(islice(self.spans.items(), BACKLOG.spans_per_play * count))
        # A dead worker's last updates must be written before its other open plays are closed.
        orphaned = set(self.orphaned) if len(plays) == len(self.plays) else set()
        sounds = dict(islice(self.sounds.items(), BACKLOG.spans_per_play * count))
        loudness = dict(islice(self.loudness.items(), BACKLOG.spans_per_play * count))
        unsearched = dict(islice(self.unsearched.items(), count))
        events = deque(islice(self.events, count))
        return Backlog(plays, spans, sounds, events, orphaned, loudness, unsearched)

    def discard(self, written: Backlog) -> None:
        """Remove what has been written. An update that has replaced it meanwhile stays."""
        self.plays = _without(self.plays, written.plays)
        self.spans = _without(self.spans, written.spans)
        self.sounds = _without(self.sounds, written.sounds)
        self.loudness = _without(self.loudness, written.loudness)
        self.unsearched = _without(self.unsearched, written.unsearched)
        for event in written.events:
            if self.events and self.events[0] is event:
                self.events.popleft()

    def save(self, path: Path) -> None:
        """Replace the spool file with all but the events and levels. Raises StorageError."""
        plays = [
            [as_json(it.play), it.connection, it.is_early, it.clock] for it in self.plays.values()
        ]
        spans = [asdict(span) for span in self.spans.values()]
        sounds = [asdict(sound) for sound in self.sounds.values()]
        stored = {"format": _FORMAT, "plays": plays, "spans": spans, "sounds": sounds}
        stored["unsearched"] = [asdict(period) for period in self.unsearched.values()]
        with replacing(path) as file:
            file.write(json.dumps(stored).encode())

    def load(self, path: Path) -> None:
        """Add the spool file's contents, if it exists. An unreadable one is set aside."""
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] != _FORMAT:
                raise ValueError(stored["format"])
            plays = [_update_from(*fields) for fields in stored["plays"]]
            spans = [from_known_fields(StateSpan, span) for span in stored["spans"]]
            sounds = [from_known_fields(SoundSpan, sound) for sound in stored.get("sounds", [])]
            periods = stored.get("unsearched", [])
            unsearched = [from_known_fields(UnsearchedPeriod, period) for period in periods]
            self.add(plays, spans, sounds, unsearched=unsearched)
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError):
            _set_aside(path)


def _update_from(
    play: dict[str, Any], connection: str, is_early: bool, clock: Any = None, *_: object
) -> PlayUpdate:
    """Release 0.1.0 saved no clock, and a later one may save more."""
    setting = ClockSetting(*clock) if isinstance(clock, list) else None
    return PlayUpdate(from_json(play), connection, is_early, clock=setting)


def _set_aside(path: Path) -> None:
    """Rename an unreadable spool file. A failure is only logged, so that the daemon can start."""
    try:
        path.replace(path.with_suffix(".unreadable"))
    except OSError as error:
        log.error("%s can be neither read nor set aside: %s", path, error.strerror)
    else:
        log.error("%s cannot be read, and is set aside", path)


def _without(entries: dict[_Key, _Entry], written: dict[_Key, _Entry]) -> dict[_Key, _Entry]:
    return {key: entry for key, entry in entries.items() if written.get(key) is not entry}
