"""Turns one stream's airing updates into plays with wall-clock times."""

import secrets
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace

from monitor.audio.loudness import LoudnessMeter
from monitor.daemon.messages import PlayUpdate
from monitor.daemon.worker.settings import PIPELINE
from monitor.recognition.matching.airing_tracker import AiringUpdate
from monitor.recognition.matching.airings import Airing
from monitor.recognition.matching.settings import MATCHING, PLAYS
from monitor.sources.clock import StreamClock
from monitor.store.plays.clocks import ClockSetting, present_clock_setting
from monitor.store.plays.from_airings import play_of
from monitor.store.plays.play import Play, from_s
from monitor.store.plays.settings import MERGE, ON_CONNECT_S

_FORGOTTEN_AFTER_S = PLAYS.longest_unheard_s + MATCHING.history_s


@dataclass(slots=True)
class _TrackedAiring:
    """The latest state of a track that is on air, and the play that was last reported for it."""

    update: AiringUpdate
    wall_offset_s: float
    """Fixed at the first update, so that a step of the system clock cannot distort the play."""
    clock_setting: ClockSetting | None
    waiting_since_s: float | None
    sent: Play | None = None


class PlayTimestamper:
    """Turns a recognised track's position in a stream into a play with times of day."""

    def __init__(
        self,
        station: str,
        clock: StreamClock,
        is_new_connection: bool,
        loudness: LoudnessMeter | None = None,
    ) -> None:
        self._station = station
        self._clock, self._loudness = clock, loudness
        self._is_new_connection = is_new_connection
        self._token = secrets.token_hex(7)
        self._entries: dict[int, _TrackedAiring] = {}

    def note(self, updates: Iterable[AiringUpdate], now_s: float, wall_offset_s: float) -> None:
        for update in updates:
            entry = self._entries.setdefault(
                update.number, _TrackedAiring(update, wall_offset_s, present_clock_setting(), now_s)
            )
            entry.update, entry.waiting_since_s = update, entry.waiting_since_s or now_s

    def prolong(self, extended: Callable[[Airing], Airing]) -> None:
        """Replace each airing that is still playing with its `extended` version."""
        for entry in self._entries.values():
            if entry.update.status == "playing":
                entry.update = replace(entry.update, airing=extended(entry.update.airing))

    def take_updates(self, heard_s: float, now_s: float, is_last: bool = False) -> list[PlayUpdate]:
        """Return the plays that are new or have changed since the last call."""
        is_holding = self._clock.is_faster_than_real_time(now_s) and not is_last
        changed: list[PlayUpdate] = []
        for number, entry in list(self._entries.items()):
            airing, waiting_since_s = entry.update.airing, entry.waiting_since_s
            if heard_s - airing.end_s > _FORGOTTEN_AFTER_S:
                del self._entries[number]
            elif is_holding and now_s - (waiting_since_s or now_s) < PIPELINE.max_play_hold_s:
                continue
            start_s, end_s = self._span_s(entry, now_s)
            if waiting_since_s is not None or _has_moved(entry.sent, start_s, end_s):
                is_early, is_first = airing.start_s < MERGE.longest_shift_s, entry.sent is None
                entry.sent, entry.waiting_since_s = self._play(entry, start_s, end_s), None
                changed.append(
                    PlayUpdate(entry.sent, self._token, is_early, is_first, entry.clock_setting)
                )
        return changed

    def _span_s(self, entry: _TrackedAiring, now_s: float) -> tuple[float, float]:
        airing, offset_s = entry.update.airing, entry.wall_offset_s
        if entry.sent is None or self._clock.remembers(airing.start_s):
            start_s = self._clock.aired_s(airing.start_s) + offset_s
        else:
            start_s = entry.sent.start.timestamp()
        # Audio that came faster than real time cannot have ended later than now.
        by_length_s = min(start_s + airing.end_s - airing.start_s, now_s + offset_s)
        if (
            entry.sent is not None
            and entry.waiting_since_s is None
            and entry.sent.status != "playing"
        ):
            by_length_s = min(by_length_s, entry.sent.end.timestamp())
        return start_s, max(self._clock.aired_s(airing.end_s) + offset_s, by_length_s, start_s)

    def _play(self, entry: _TrackedAiring, start_s: float, end_s: float) -> Play:
        update, airing = entry.update, entry.update.airing
        play_id = f"{self._token}-{update.number}"
        play = play_of(update, play_id, self._station, (from_s(start_s), from_s(end_s)), "live")
        is_on_connect = airing.start_s < ON_CONNECT_S and airing.is_from_top
        lufs = self._loudness.lufs(airing.start_s, airing.end_s) if self._loudness else None
        return replace(
            play, on_connect=self._is_new_connection and is_on_connect, loudness_lufs=lufs
        )


def _has_moved(sent: Play | None, start_s: float, end_s: float) -> bool:
    if sent is None:
        return True
    shifts_s = sent.start.timestamp() - start_s, sent.end.timestamp() - end_s
    return sent.status != "void" and max(map(abs, shifts_s)) > PIPELINE.resend_shift_s
