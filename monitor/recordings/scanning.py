"""The play log of recordings."""

import hashlib
from collections.abc import AsyncIterator, Iterable, Sequence
from contextlib import aclosing
from dataclasses import dataclass, replace
from datetime import UTC, datetime, timedelta
from functools import partial
from pathlib import Path

from monitor.arrays import Float32s
from monitor.audio.files import open_file, read_audio
from monitor.catalog.index_folder import IndexFolder
from monitor.catalog.store import CatalogStore
from monitor.errors import MonitorError
from monitor.fingerprint.picker import PeakPicker
from monitor.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.playlog.continuation import is_same_pass, joined
from monitor.playlog.play import Play, described, from_s, to_ms
from monitor.playlog.sightings import play_of
from monitor.processes import map_in_processes
from monitor.recognition.index import Index
from monitor.recognition.ledger import Sighting
from monitor.recognition.recognizer import Recognizer
from monitor.recognition.settings import Options
from monitor.text import printable

# A play that a file's end has cut began, in the next file, within this of its start.
_SEAM_S = 3.0


@dataclass(frozen=True, slots=True)
class Scan:
    path: Path
    station: str
    start: datetime
    end: datetime
    plays: list[Play]


def sightings_in(
    blocks: Iterable[Float32s], index: Index, options: Options
) -> tuple[list[Sighting], float]:
    """The last word on each airing, in order of time, and the audio's length in seconds."""
    picker, recognizer = PeakPicker(), Recognizer(options)
    latest: dict[int, Sighting] = {}
    for block in blocks:
        for batch in picker.feed(block):
            latest |= {seen.number: seen for seen in recognizer.feed(index, batch)}
    latest |= {seen.number: seen for seen in recognizer.feed(index, picker.finish(), is_last=True)}
    plays = [
        seen
        for seen in latest.values()
        if seen.status != "void" and recognizer.ledger.is_long_enough(seen.airing)
    ]
    return sorted(plays, key=lambda seen: seen.airing.start_s), picker.heard_s


async def scan_files(
    paths: Sequence[Path],
    store: CatalogStore,
    data_dir: Path,
    options: Options,
    *,
    station: str | None = None,
    start: datetime | None = None,
    processes: int = 0,
) -> AsyncIterator[Scan | MonitorError]:
    """With a `start`, a station's files follow one another. Else each ends when it was written."""
    next_starts: dict[str, datetime] = {}
    broken: set[str] = set()
    work = partial(_scan_file, data_dir, options)
    async with aclosing(map_in_processes(work, paths, processes)) as results:
        async for path, result in results:
            name = station or printable(path.stem)
            if start and name in broken:
                result = MonitorError("cannot be dated, since the file before it has failed")
            if isinstance(result, MonitorError):
                broken.add(name)
                yield MonitorError(f"{path}: {result}")
                continue
            sightings, heard_s, modified_s = result
            began = next_starts.get(name, start) if start else from_s(modified_s - heard_s)
            began = began.astimezone(UTC)
            next_starts[name] = began + _length(heard_s)
            tracks = await store.get([seen.airing.track for seen in sightings])
            plays = [_play(seen, name, began) for seen in sightings]
            plays = [described(play, tracks.get(play.track)) for play in plays]
            yield Scan(path, name, began, next_starts[name], plays)


def plays_of(scans: Sequence[Scan]) -> list[Play]:
    """An airing that runs from one file into the next is one play."""
    plays: list[Play] = []
    cut: dict[str, list[int]] = {}
    for scan in scans:
        earlier, cut[scan.station] = cut.get(scan.station, []), []
        for play in scan.plays:
            is_at_seam = (play.start - scan.start).total_seconds() < _SEAM_S
            at = next((n for n in earlier if is_at_seam and is_same_pass(plays[n], play)), None)
            if at is None:
                at = len(plays)
                plays.append(play)
            else:
                whole, start_s = joined(plays[at], play), plays[at].start_s or 0.0
                plays[at] = replace(
                    whole, start_s=start_s, end_s=round(start_s + whole.duration_s, 3)
                )
            if play.status == "interrupted":
                cut[scan.station].append(at)
    return plays


def _scan_file(data_dir: Path, options: Options, path: Path) -> tuple[list[Sighting], float, float]:
    index = IndexFolder(data_dir).open()
    with open_file(path) as file:
        return *sightings_in(read_audio(file, SAMPLE_RATE_HZ), index, options), path.stat().st_mtime


def _play(seen: Sighting, station: str, began: datetime) -> Play:
    start_s, end_s = round(seen.airing.start_s, 3), round(seen.airing.end_s, 3)
    span = began + _length(start_s), began + _length(end_s)
    name = f"{station}\n{seen.airing.track}\n{to_ms(span[0])}"
    play_id = hashlib.blake2b(name.encode(), digest_size=10).hexdigest()
    return replace(play_of(seen, play_id, station, span, "scan"), start_s=start_s, end_s=end_s)


def _length(seconds: float) -> timedelta:
    return timedelta(milliseconds=round(seconds * 1000))
