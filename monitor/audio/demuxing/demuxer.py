"""The base class of demuxers, and the options that they take."""

import struct
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import NamedTuple

from monitor.audio.packets import Packet
from monitor.audio.settings import FRAMING


class PcmFormat(NamedTuple):
    """The sample type, rate and channels of raw audio, which has no header to state them."""

    sample_format: str
    """FFmpeg's name for it, such as "s16le"."""
    rate_hz: int
    channels: int


@dataclass(frozen=True, slots=True)
class DemuxOptions:
    """A station's settings for reading its stream: language, title encoding and raw format."""

    language: str | None = None
    title_encoding: str | None = None
    pcm: PcmFormat | None = None


DEFAULT_OPTIONS = DemuxOptions()


class IncompleteError(Exception):
    """Raised by a stream parser to ask for more bytes, up to a length of `end`."""

    def __init__(self, end: int) -> None:
        self.end = end


def require(data: bytes, end: int) -> None:
    """Raise IncompleteError unless the data reaches `end`."""
    if len(data) < end:
        raise IncompleteError(end)


def laced_size(data: bytes, at: int) -> tuple[int, int]:
    """Return a size that is the sum of bytes up to the first under 255, and where those end."""
    end = at
    while data[end] == 0xFF:
        end += 1
    return 0xFF * (end - at) + data[end], end + 1


class Demuxer(ABC):
    """Base class of the parsers that cut a stream's bytes into packets of coded audio.

    Every decision waits for the bytes that it needs, so any split gives the same packets. Garbage
    is skipped. A stream that is understood and cannot be used raises AudioError.
    """

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        self.title: str | None = None
        """The now-playing text of the last packet returned. None if the stream has had none."""
        self._options = options
        self._packets: list[Packet] = []
        self._parts: list[bytes] = []
        self._lacking_bytes = self._to_skip = 0
        self._next_title: str | None = None

    def feed(self, data: bytes) -> list[Packet]:
        """Take the stream's next bytes, and return the packets that they complete."""
        self._parts.append(data)
        self._lacking_bytes -= len(data)
        if self._lacking_bytes > 0:
            return []
        data, at, consume = b"".join(self._parts), self._to_skip, self._consume
        self._lacking_bytes = 0
        while at < len(data):
            try:
                at = consume(data, at)
            except IncompleteError as incomplete:
                self._lacking_bytes = incomplete.end - len(data)
                break
            except (IndexError, struct.error):  # a field lies outside its own unit
                at += 1
        self._parts, self._to_skip = [data[at:]], max(at - len(data), 0)
        packets, self._packets = self._packets, []
        return packets

    def note_title(self, title: str | None) -> None:
        """Put a title on the next packet. None changes nothing."""
        self._next_title = self._next_title if title is None else title

    @abstractmethod
    def _consume(self, data: bytes, at: int) -> int:
        """Read the unit or the garbage at `at`, and return where the next one starts.

        That may lie beyond the data, which skips a unit without holding it. IncompleteError must
        be raised before any state changes.
        """

    def _emit(self, packet: Packet) -> None:
        if self._next_title is not None:
            packet, self._next_title = packet._replace(title=self._next_title), None
        if packet.title is not None:
            self.title = packet.title
        self._packets.append(packet)

    @staticmethod
    def _next_marker(data: bytes, at: int, *markers: bytes) -> int:
        """Return the next position after `at` where one of the markers starts, or may start."""
        end = at + FRAMING.marker_search_bytes
        found = [it for marker in markers if (it := data.find(marker, at + 1, end)) >= 0]
        return min(found, default=max(at + 1, min(end, len(data)) - max(map(len, markers))))
