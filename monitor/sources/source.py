"""The `Source` interface that every transport implements, and the `Chunk` that it returns."""

import time
from dataclasses import dataclass, field
from typing import Protocol

from monitor.audio.packets import Packet


@dataclass(slots=True)
class Chunk:
    """A piece of a station's coded audio as it is received, with its song title and its times."""

    packets: list[Packet]
    title: str | None = None
    """The station's title at the last packet. One that begins earlier is also on its packet."""
    lost_s: float = 0.0
    """The length of the break just before this chunk: audio that aired but was not received."""
    aired_s: float | None = None
    """When the first packet aired, on the monotonic clock, if the stream gives a plausible time."""
    segment_s: float = 0.0
    """The stream's segment length, by which arrival times may vary. Zero if it is continuous."""
    is_continuation: bool = False
    """Whether this first chunk of a renewed connection is known to follow the old one's last."""
    arrived_s: float = field(default_factory=time.monotonic)
    size_bytes: int = field(init=False)
    duration_s: float = field(init=False)
    """Zero if the packets must be decoded to learn it."""

    def __post_init__(self) -> None:
        self.size_bytes = sum([len(packet.data) for packet in self.packets])
        self.duration_s = sum([packet.duration_s for packet in self.packets])


class Source(Protocol):
    """The interface for receiving a station's audio, whether by Icecast, HLS, DASH or a program.

    A source never reconnects: the caller opens a new one. One task uses it, and calls nothing but
    `close` after a `read` has raised or been cancelled. `transports.py` says how to add one.
    """

    @property
    def transport(self) -> str:
        """The transport's name as users see it, such as "HLS"."""

    async def read(self, idle_for_s: float | None = None) -> Chunk:
        """Return the next chunk, which holds at least one packet. Chunks come in order of airing.

        `idle_for_s` is a hint: the caller needs no audio for that long, so the source may wait
        and return more at once.

        Every failure raises StreamError, and so does the end of the stream. Its message names the
        cause and quotes no credential, and its `retry_after_s` passes on a wait that the server
        asked for. A stream that sends no audio for `Limits.no_audio_s` has failed; a segmented
        one may be given a few segment lengths if that is longer. No read waits indefinitely.
        """

    async def close(self) -> None:
        """Release what the source holds. This never raises, even if repeated or before any read."""
