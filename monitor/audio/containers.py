"""Lets FFmpeg open bytes that came from outside, without letting it open anything else."""

from functools import cache
from typing import BinaryIO

import av
from av.container import InputContainer

from monitor.errors import AudioError

# These formats hold no audio, only the names of other files or hosts for FFmpeg to fetch.
_REFERRING_FORMATS = frozenset(
    {"concat", "hls", "dash", "imf", "sdp", "rtp", "rtsp", "sap", "lavfi", "image2", "vobsub"}
)


def open_container(file: BinaryIO, format_name: str | None = None) -> InputContainer:
    """Raises AudioError unless the file holds a sound track."""
    guards = {"protocol_whitelist": "none", "format_whitelist": _self_contained_formats()}
    try:
        container = av.open(
            file, "r", format_name, container_options=guards, metadata_errors="replace"
        )
    except (av.FFmpegError, OSError, ValueError) as error:
        raise AudioError("not audio in any known format, or corrupt") from error
    if not container.streams.audio:
        container.close()
        raise AudioError("has no sound track")
    return container


@cache
def _self_contained_formats() -> str:
    return ",".join(sorted(set(av.formats_available) - _REFERRING_FORMATS))
