"""Cuts the audio of a play or a discovered item out of the recordings."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from datetime import datetime, timedelta

from monitor.audio.packets import Packet
from monitor.base.errors import NotFoundError, UsageError
from monitor.config.model import Config
from monitor.jobs.remote import blocks_from_all_nodes
from monitor.jobs.settings import CLIPS
from monitor.store.archive.block_store import Archive
from monitor.store.archive.splicing import packets_between
from monitor.store.plays.discoveries import DiscoveredItem, Occurrence
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import Play, from_ms, now, to_ms

DEFAULT_MARGIN_S = 3.0
MOST_MARGIN_S = 300.0


@dataclass(frozen=True, slots=True)
class Clip:
    """The recorded audio of one play, with a few seconds before and after it."""

    packets: list[Packet]
    missing_s: float
    """Seconds of the airing that the clip lacks, not counting the margins."""

    @property
    def note(self) -> str:
        """A warning that part of the airing is missing, or "" if the clip is complete."""
        return f"{self.missing_s:.0f} s of it are not in the clip" * (
            self.missing_s > CLIPS.tolerated_missing_s
        )


@dataclass(frozen=True, slots=True)
class RecordedPeriod:
    """A period for which a station's audio was recorded, and so can be listened to."""

    station: str
    kinds: tuple[str, ...]
    start: datetime
    end: datetime | None


def recorded_periods(config: Config) -> list[RecordedPeriod]:
    """Return the periods on disk. Those of a cluster's other nodes are taken from the config."""
    archive, rules, periods = Archive.under(config.data_dir), config.recording, []
    kept_days = rules.keep_days if rules.keep_kinds else 0.0
    stores = [(archive.audio, (), rules.days), (archive.kept_audio, rules.keep_kinds, kept_days)]
    for store, kinds, days in stores:
        for station, (start_ms, end_ms) in store.periods_ms().items():
            is_growing = rules.enabled and end_ms > to_ms(now())
            end = None if is_growing else from_ms(end_ms)
            periods.append(RecordedPeriod(station, kinds, from_ms(start_ms), end))
        if config.database is not None and rules.enabled and days:
            start = now() - timedelta(days=days)
            periods += [RecordedPeriod(it.id, kinds, start, None) for it in config.station]
    return periods


async def clip_of(
    config: Config,
    log: PlayLog,
    subject: Play | DiscoveredItem,
    margin_s: float | None = None,
    *,
    only_altered: bool = False,
) -> Clip:
    """Return the clip of a play, or of a discovered item's most complete recent airing.

    With `only_altered`, it has just the stretches that differ from the catalog, one after another.
    Raises UsageError if there are none, and NotFoundError, with the cause, if nothing was recorded.
    """
    if margin_s is None:
        margin_s = CLIPS.altered_margin_s if only_altered else DEFAULT_MARGIN_S
    margin_ms = round(1000 * margin_s)
    if only_altered:
        airings = [_altered_parts(subject, margin_ms)]
    elif isinstance(subject, Play):
        airings = [[Occurrence(to_ms(subject.start), to_ms(subject.end), subject.station)]]
    else:
        airings = [[it] for it in reversed(subject.airings)][: CLIPS.airings_tried]
    best, failures = None, list[str]()
    for parts in airings:
        clip = await _clip(config, log, parts, margin_ms, failures)
        if clip is not None and (best is None or clip.missing_s < best.missing_s):
            best = clip
        if best is not None and not best.note:
            break
    if best is None:
        cause = failures[0] if failures else _cause_of_no_audio(config, subject)
        raise NotFoundError(f"there is no audio of {subject.id}: {cause}")
    return best


def file_name(subject: Play | DiscoveredItem, suffix: str, *, only_altered: bool = False) -> str:
    return re.sub(r"[^\w-]", "_", subject.id, flags=re.ASCII) + "-altered" * only_altered + suffix


def _altered_parts(play: Play | DiscoveredItem, margin_ms: int) -> list[Occurrence]:
    """Return when a play's altered stretches aired. Those whose margins would meet are one part."""
    if not isinstance(play, Play):
        raise UsageError(f"{play.id} is a discovered item, and only a play can be altered")
    if not play.altered:
        raise UsageError(f"{play.id} is not marked as altered, so no part of it is known to differ")
    # After an edit or a dropout, the two edges disagree on when the track began. Either may hold.
    earliest_ms, latest_ms = sorted(
        to_ms(edge) - 1000 * track_s / play.tempo
        for edge, track_s in ((play.start, play.track_start_s), (play.end, play.track_end_s))
    )
    parts: list[Occurrence] = []
    for start_s, end_s in play.altered_at:
        start_ms = round(earliest_ms + 1000 * start_s / play.tempo)
        if parts and start_ms - parts[-1].end_ms <= 2 * margin_ms:
            start_ms = parts.pop().start_ms
        parts.append(
            Occurrence(start_ms, round(latest_ms + 1000 * end_s / play.tempo), play.station)
        )
    return parts


async def _clip(
    config: Config, log: PlayLog, parts: Sequence[Occurrence], margin_ms: int, failures: list[str]
) -> Clip | None:
    """Return the parts of one airing, each with its margins, or None if none was recorded."""
    packets, recorded_s, left_ms = list[Packet](), 0.0, 1000 * CLIPS.longest_s
    for start_ms, whole_end_ms, station in parts:
        if left_ms <= 0:
            break
        end_ms = min(whole_end_ms, start_ms + left_ms)
        period_ms = start_ms - margin_ms, end_ms + margin_ms
        left_ms -= period_ms[1] - period_ms[0]
        blocks, causes = await blocks_from_all_nodes(config, log, "audio", station, period_ms)
        failures += causes
        packets += packets_between(blocks, *period_ms)[0]
        recorded_s += packets_between(blocks, start_ms, end_ms)[1]
    aired_s = sum(part.end_ms - part.start_ms for part in parts) / 1000
    return Clip(packets, aired_s - recorded_s) if recorded_s else None


def _cause_of_no_audio(config: Config, subject: Play | DiscoveredItem) -> str:
    if isinstance(subject, Play) and subject.source == "scan":
        return "it was found by `scan`, which keeps no copy of its files"
    if not config.recording.enabled:
        return "recording is off. To turn it on, set `enabled = true` under [recording]"
    return "its recording has expired, or was never made"
