"""What has been heard and not yet written. Only the latest word on each play is kept."""

from __future__ import annotations

import json
import logging
from collections import deque
from collections.abc import Collection
from dataclasses import asdict, dataclass, field, replace
from itertools import islice
from pathlib import Path

from monitor.daemon.messages import Heard
from monitor.playlog.events import Event
from monitor.playlog.history import Span
from monitor.playlog.play import as_json, from_json
from monitor.storage.files import replacing

log = logging.getLogger(__name__)

FILE_NAME = "unwritten.json"
# At 200 stations, about a day of plays in 100 MB.
MOST_ENTRIES = 100_000
_FORMAT = 1


@dataclass(slots=True)
class Backlog:
    plays: dict[str, Heard] = field(default_factory=dict)
    spans: dict[str, Span] = field(default_factory=dict)
    events: deque[Event] = field(default_factory=lambda: deque(maxlen=MOST_ENTRIES))
    orphaned: set[str] = field(default_factory=set)
    """Stations whose open plays in the log have nobody left to close them."""
    lost_plays: int = 0

    def __bool__(self) -> bool:
        return bool(self.plays or self.spans or self.events or self.orphaned)

    def add(self, plays: Collection[Heard], spans: Collection[Span]) -> None:
        for heard in plays:
            if len(self.plays) < MOST_ENTRIES or heard.play.id in self.plays:
                self.plays[heard.play.id] = heard
            else:
                self.lost_plays += heard.play.status in ("ended", "interrupted")
        # History stops where plays are no longer kept, so that the time reads as a gap.
        if len(self.plays) < MOST_ENTRIES and len(self.spans) < MOST_ENTRIES:
            self.spans |= {span.id: span for span in spans}

    def orphan(self, stations: Collection[str]) -> None:
        self.orphaned.update(stations)
        for key, heard in self.plays.items():
            if heard.play.station in stations and heard.play.status == "playing":
                self.plays[key] = replace(heard, play=replace(heard.play, status="interrupted"))

    def oldest(self, count: int) -> Backlog:
        plays = dict(islice(self.plays.items(), count))
        spans = dict(islice(self.spans.items(), 10 * count))
        # A worker's last words on its plays must be written before the rest are closed for it.
        orphaned = set(self.orphaned) if len(plays) == len(self.plays) else set()
        return Backlog(plays, spans, deque(islice(self.events, count)), orphaned)

    def discard(self, written: Backlog) -> None:
        """A newer word that has come meanwhile stays."""
        self.plays = {key: it for key, it in self.plays.items() if written.plays.get(key) is not it}
        self.spans = {key: it for key, it in self.spans.items() if written.spans.get(key) is not it}
        for event in written.events:
            if self.events and self.events[0] is event:
                self.events.popleft()

    def save(self, path: Path) -> None:
        plays = [[as_json(it.play), it.connection, it.is_early] for it in self.plays.values()]
        spans = [asdict(span) for span in self.spans.values()]
        with replacing(path) as file:
            file.write(json.dumps({"format": _FORMAT, "plays": plays, "spans": spans}).encode())

    def load(self, path: Path) -> None:
        try:
            stored = json.loads(path.read_bytes())
            if stored["format"] != _FORMAT:
                raise ValueError(stored["format"])
            plays = [Heard(from_json(play), *rest) for play, *rest in stored["plays"]]
            self.add(plays, [Span(**span) for span in stored["spans"]])
        except FileNotFoundError:
            pass
        except (OSError, ValueError, KeyError, TypeError):
            log.error("%s cannot be read, and is set aside", path)
            path.replace(path.with_suffix(".unreadable"))
