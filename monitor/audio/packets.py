"""The types for packets of coded audio, independent of their container."""

from typing import NamedTuple


class Coding(NamedTuple):
    """The codec and its parameters, with which an audio decoder is opened."""

    decoder: str
    """FFmpeg's name for the decoder."""
    sample_rate_hz: int = 0
    channels: int = 0
    extradata: bytes = b""
    link: int = 0
    """Distinguishes the links of a chained Ogg stream, even if their headers are equal."""


class Packet(NamedTuple):
    """One frame of coded audio, with the parameters needed to decode it."""

    coding: Coding
    data: bytes
    duration_s: float = 0.0
    """Zero if the duration is known only after decoding."""
    title: str | None = None
    """The now-playing text that begins with this packet, if any does."""
