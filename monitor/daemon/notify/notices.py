"""Decides what one receiver is told, and when. It reads no clock and does no I/O.

An outage lasts from a station's first bad event to its next `station.up`, across restarts, and is
told once. Whatever falls due close together goes into one message.
"""

from collections.abc import Callable, Collection, Mapping, Sequence
from dataclasses import asdict, dataclass, field
from datetime import datetime
from typing import Any

from monitor.base.text import counted
from monitor.config.receivers import Notify
from monitor.daemon.settings import NOTIFY
from monitor.reports.proof.summary import length_text
from monitor.store.plays.events import Event
from monitor.store.plays.messages import Message
from monitor.store.plays.play import to_ms

_STATE_BY_EVENT = {
    "station.down": "down",
    "station.dead_air": "silent",
    "station.looping": "looping",
}


@dataclass(slots=True)
class Outage:
    """A period in which one station was down or silent, for an alert to a person."""

    event: str
    cause: str
    since_ms: int
    is_told: bool = False
    ended_ms: int | None = None


@dataclass(frozen=True, slots=True)
class Wording:
    """Formats station names and times for the text of alerts."""

    station: Callable[[str], str]
    time: Callable[[str, int], str]
    """Takes a station, for its zone, and an epoch time."""


@dataclass(slots=True)
class Notices:
    """Collects the alerts that have yet to be sent to one e-mail or chat address.

    It is stored as JSON between steps.
    """

    outages: dict[str, Outage] = field(default_factory=dict)
    lines: list[str] = field(default_factory=list)
    """Sentences on plays and bookings that wait for others to join them."""
    lines_since_ms: int = 0

    @classmethod
    def from_json(cls, values: Mapping[str, Any]) -> "Notices":
        outages = {name: Outage(**it) for name, it in values.get("outages", {}).items()}
        return cls(outages, list(values.get("lines", ())), values.get("lines_since_ms", 0))

    def as_json(self) -> dict[str, Any]:
        return asdict(self)

    def note_station(self, event: Event) -> None:
        station, since_ms = (
            event.data["station"],
            to_ms(datetime.fromisoformat(event.data["since"])),
        )
        outage = self.outages.get(station)
        if event.type != "station.up":
            # One that returned too briefly to be told as back is still in its outage.
            outage = self.outages.setdefault(station, Outage(event.type, "", since_ms))
            outage.event, outage.cause, outage.ended_ms = event.type, event.data["cause"], None
        elif outage and outage.is_told:
            outage.ended_ms = outage.ended_ms or to_ms(event.at)
        else:
            self.outages.pop(station, None)

    def note_line(self, line: str, now_ms: int) -> None:
        self.lines_since_ms = self.lines_since_ms if self.lines else now_ms
        self.lines.append(line)

    def take_due(
        self, rule: Notify, watched: Collection[str], wording: Wording, now_ms: int
    ) -> list[Message]:
        """Return the messages that are due, and count them as told."""
        self.outages = {name: it for name, it in self.outages.items() if name in watched}
        messages = [
            self._failures(rule, wording, now_ms),
            self._recoveries(rule, wording, now_ms),
            self._gathered_lines(now_ms),
        ]
        return [it for it in messages if it]

    def _failures(self, rule: Notify, wording: Wording, now_ms: int) -> Message | None:
        is_wanted = {
            *rule.events,
            *(_STATE_BY_EVENT if set(rule.events).isdisjoint(_STATE_BY_EVENT) else ()),
        }
        due_ms = {
            name: it.since_ms + round(1000 * rule.after_s)
            for name, it in self.outages.items()
            if not it.is_told and it.event in is_wanted
        }
        if not due_ms:
            return None
        first_ms = min(due_ms.values())
        last_ms = max(it for it in due_ms.values() if it <= first_ms + NOTIFY.longest_gathering_ms)
        if now_ms < min(last_ms + NOTIFY.gathering_ms, first_ms + NOTIFY.longest_gathering_ms):
            return None
        lines, states = [], set()
        for name in sorted(it for it in due_ms if due_ms[it] <= now_ms):
            outage = self.outages[name]
            outage.is_told = True
            if outage.event in rule.events:
                states.add(state := _STATE_BY_EVENT[outage.event])
                since, cause = (
                    wording.time(name, outage.since_ms),
                    f": {outage.cause}" * bool(outage.cause),
                )
                lines.append((f"{wording.station(name)} is {state}", f", since {since}{cause}."))
        return _digest(lines, f"are {' or '.join(sorted(states))}")

    def _recoveries(self, rule: Notify, wording: Wording, now_ms: int) -> Message | None:
        ended = {name: it.ended_ms for name, it in self.outages.items() if it.ended_ms}
        if not ended:
            return None
        # Stations that failed together return one by one, as each next tries to connect.
        has_others = any(it.is_told and not it.ended_ms for it in self.outages.values())
        latest_ms = min(ended.values()) + NOTIFY.longest_gathering_ms
        if now_ms < (
            latest_ms if has_others else min(max(ended.values()) + NOTIFY.gathering_ms, latest_ms)
        ):
            return None
        lines = []
        for name, ended_ms in sorted(ended.items()):
            length = length_text(max(ended_ms - self.outages.pop(name).since_ms, 1000) / 1000)
            lines.append(
                (
                    f"{wording.station(name)} is back",
                    f", since {wording.time(name, ended_ms)}, after {length}.",
                )
            )
        return _digest(lines, "are back") if "station.up" in rule.events else None

    def _gathered_lines(self, now_ms: int) -> Message | None:
        if not self.lines or now_ms < self.lines_since_ms + NOTIFY.gathering_ms:
            return None
        lines, self.lines = self.lines, []
        more = f", and {len(lines) - 1:,} more" * (len(lines) > 1)
        return Message(lines[0].partition(". ")[0].rstrip(".") + more, _body(lines))


def _digest(lines: Sequence[tuple[str, str]], what: str) -> Message | None:
    """Return one message of lines that are each a short statement and the rest of its sentence."""
    if not lines:
        return None
    title = lines[0][0] if len(lines) == 1 else f"{counted(len(lines), 'station')} {what}"
    return Message(title, _body(["".join(it) for it in lines]))


def _body(lines: Sequence[str]) -> str:
    left_out = len(lines) - NOTIFY.most_lines
    return "\n".join([*lines[: NOTIFY.most_lines], *[f"And {left_out:,} more."] * (left_out > 0)])
