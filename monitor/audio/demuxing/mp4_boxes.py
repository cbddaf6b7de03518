"""Parses the boxes of fragmented MP4 (ISO/IEC 14496-12) that locate and date its packets."""

import struct
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from monitor.audio.settings import FRAMING

HEADER_BYTES, LARGE_HEADER_BYTES = 8, 16
# The optional fields of `tfhd`, and of each sample in `trun`, in order, with their flags.
_FRAGMENT_FIELDS = {"base": 0x01, "description": 0x02, "duration": 0x08, "size": 0x10}
_SAMPLE_FIELDS = {"duration": 0x100, "size": 0x200, "flags": 0x400, "delay": 0x800}
_BASE_IS_MOOF, _HAS_OFFSET, _HAS_FIRST_FLAGS = 0x20000, 0x01, 0x04

Defaults = Mapping[str, int]
"""A track's `duration` and `size` for samples that state none."""


class Run(NamedTuple):
    """The position and time of consecutive audio frames in an MP4 fragment.

    Times are in the track's own ticks.
    """

    track_id: int
    offset_bytes: int
    """From the start of the `moof`, or else from the start of the file if `is_absolute`."""
    is_absolute: bool
    start_ticks: int | None
    sizes: list[int]
    durations: list[int]


class Event(NamedTuple):
    """A timed message in an MP4 stream (an `emsg` box), which may carry a title.

    Its time is from its segment's start, unless `is_absolute`.
    """

    time_s: float
    is_absolute: bool
    message: bytes


def box_header(data: bytes, at: int) -> tuple[bytes, int, int]:
    """Return a box's type, and where its body starts and ends."""
    size, name = struct.unpack_from(">I4s", data, at)
    if size == 1:
        return name, at + LARGE_HEADER_BYTES, at + struct.unpack_from(">Q", data, at + 8)[0]
    return name, at + HEADER_BYTES, at + size


def boxes(body: bytes, *path: bytes) -> Iterator[bytes]:
    """Yield the bodies of the boxes that lie at this path of types within `body`."""
    at = 0
    while at + HEADER_BYTES <= len(body):
        name, body_at, at = box_header(body, at)
        if at < body_at:
            return
        if name == path[0]:
            yield from boxes(body[body_at:at], *path[1:]) if path[1:] else [body[body_at:at]]


def defaults_by_track(moov: bytes) -> dict[int, Defaults]:
    """Return each track's defaults. There are none unless the file is fragmented."""
    fields = (struct.unpack_from(">4xI4xII", it) for it in boxes(moov, b"mvex", b"trex"))
    return {track_id: {"duration": duration, "size": size} for track_id, duration, size in fields}


def runs_in(moof: bytes, defaults: Mapping[int, Defaults]) -> list[Run]:
    """Return a fragment's runs of samples, of all tracks, up to the limit of samples."""
    runs: list[Run] = []
    next_offset, is_absolute, room = 0, False, FRAMING.max_fragment_packets
    for traf in boxes(moof, b"traf"):
        flags, track_id, own = _fragment_header(next(boxes(traf, b"tfhd"), b""))
        if "base" in own or flags & _BASE_IS_MOOF:
            next_offset, is_absolute = own.get("base", 0), "base" in own
        base, time_box = next_offset, next(boxes(traf, b"tfdt"), None)
        ticks = None if time_box is None else int.from_bytes(time_box[4:12])
        for trun in boxes(traf, b"trun"):
            offset, sizes, durations = _samples(trun, {**defaults.get(track_id, {}), **own}, room)
            next_offset = next_offset if offset is None else base + offset
            runs.append(Run(track_id, next_offset, is_absolute, ticks, sizes, durations))
            next_offset, room = next_offset + sum(sizes), room - len(sizes)
            ticks = None if ticks is None else ticks + sum(durations)
    return runs


def event_in(emsg: bytes) -> Event | None:
    """Parse an event message (ISO/IEC 23009-1), or return None if it is malformed."""
    is_absolute = emsg[:1] == b"\x01"
    *names, rest = emsg[24 if is_absolute else 4 :].split(b"\0", 2)
    if len(names) < 2 or (not is_absolute and len(rest) < 16):
        return None
    if is_absolute:
        ticks_per_s, ticks = struct.unpack_from(">4xIQ", emsg)
    else:
        (ticks_per_s, ticks), rest = struct.unpack_from(">II", rest), rest[16:]
    return Event(ticks / (ticks_per_s or 1), is_absolute, rest)


def _fragment_header(tfhd: bytes) -> tuple[int, int, dict[str, int]]:
    (flags, track_id), at, fields = struct.unpack_from(">II", tfhd), 8, {}
    for name, flag in _FRAGMENT_FIELDS.items():
        if flags & flag:
            end = at + (8 if name == "base" else 4)
            fields[name], at = int.from_bytes(tfhd[at:end]), end
    return flags, track_id, fields


def _samples(trun: bytes, defaults: Defaults, room: int) -> tuple[int | None, list[int], list[int]]:
    """Return a run's offset if it states one, and its samples' sizes and durations."""
    flags, count = struct.unpack_from(">II", trun)
    count, names = min(count, room), [name for name, it in _SAMPLE_FIELDS.items() if flags & it]
    offset = struct.unpack_from(">i", trun, 8)[0] if flags & _HAS_OFFSET else None
    at = 8 + 4 * (offset is not None) + 4 * bool(flags & _HAS_FIRST_FLAGS)
    table = struct.unpack_from(f">{count * len(names)}I", trun, at)

    def column(name: str) -> list[int]:
        if name in names:
            return list(table[names.index(name) :: len(names)])
        return [defaults.get(name, 0)] * count

    return offset, column("size"), column("duration")
