"""Coded audio, cut out of whatever carried it."""

from typing import NamedTuple


class Coding(NamedTuple):
    """What a decoder is set up for. Any difference calls for a new decoder."""

    decoder: str
    """FFmpeg's name for it."""
    sample_rate_hz: int = 0
    channels: int = 0
    extradata: bytes = b""
    link: int = 0
    """Tells the links of a chained Ogg stream apart, though their headers be equal."""


class Packet(NamedTuple):
    coding: Coding
    data: bytes
    duration_s: float = 0.0
    """Zero where only decoding can tell."""
