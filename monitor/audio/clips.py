"""Writes packets from a stream as an audio file that ordinary players open."""

import io
from collections.abc import Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

import av

from monitor.audio.decoder import open_context
from monitor.audio.frames import FrameView
from monitor.audio.packets import Packet
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.settings import POLARITY
from monitor.base.errors import AudioError


class FileType(NamedTuple):
    """The FFmpeg container, FFmpeg encoder and HTTP media type for one file suffix."""

    container: str
    encoder: str
    media_type: str


FILE_TYPES = {
    ".mp3": FileType("mp3", "libmp3lame", "audio/mpeg"),
    ".aac": FileType("adts", "aac", "audio/aac"),
    ".m4a": FileType("ipod", "aac", "audio/mp4"),
    ".ogg": FileType("ogg", "libopus", "audio/ogg"),
    ".opus": FileType("ogg", "libopus", "audio/ogg"),
    ".flac": FileType("flac", "flac", "audio/flac"),
    ".wav": FileType("wav", "pcm_s16le", "audio/wav"),
}
_LOSSLESS_SUFFIX = ".flac"
_SUFFIX_BY_DECODER = {"mp3float": ".mp3", "aac": ".aac"}
_RATE_HZ = 48000


def own_suffix(packets: Sequence[Packet]) -> str | None:
    """Return the suffix of the file that the packets form when concatenated, if they form one."""
    first, *others = {packet.coding for packet in packets}
    # Without extradata, each packet has a header of its own.
    return None if others or first.extradata else _SUFFIX_BY_DECODER.get(first.decoder)


def best_suffix(packets: Sequence[Packet]) -> str:
    """Return the suffix that loses no quality: the stream's own format, or else FLAC."""
    return own_suffix(packets) or _LOSSLESS_SUFFIX


def as_file(packets: Sequence[Packet], suffix: str) -> bytes:
    """Return the packets as a file, re-encoding them only if `suffix` is not their own format.

    Re-encoding corrects an inverted channel, which would be silent on a single loudspeaker.
    Raises AudioError if re-encoding finds no packet that can be decoded.
    """
    if suffix == own_suffix(packets):
        return b"".join(packet.data for packet in packets)
    file, kind, is_empty = io.BytesIO(), FILE_TYPES[suffix], True
    with av.open(file, "w", kind.container) as output:
        stream = output.add_stream(kind.encoder, _RATE_HZ, layout="stereo")
        assert isinstance(stream, av.AudioStream)
        for frame in _corrected(_frames(packets)):
            frame.pts, is_empty = None, False
            output.mux(stream.encode(frame))
        if is_empty:
            raise AudioError("the recording cannot be decoded")
        output.mux(stream.encode(None))
    return file.getvalue()


def _corrected(frames: Iterator[av.AudioFrame]) -> Iterator[av.AudioFrame]:
    polarity = PolarityCorrector(POLARITY.file_hold_s)
    for frame in frames:
        yield from (it.frame for it in polarity.feed(FrameView.of(frame)))
    yield from (it.frame for it in polarity.finish())


def _frames(packets: Sequence[Packet]) -> Iterator[av.AudioFrame]:
    """Decode the packets to 16-bit stereo at `_RATE_HZ`, skipping those that are damaged."""
    coding = context = shape = None
    for packet in packets:
        if packet.coding != coding:
            coding, context = packet.coding, open_context(packet.coding)
        with suppress(av.FFmpegError, ValueError):
            for frame in context.decode(av.Packet(packet.data)) if context else ():
                if (own := (frame.format.name, frame.layout.name, frame.sample_rate)) != shape:
                    shape, resampler = own, av.AudioResampler("s16", "stereo", _RATE_HZ, threads=1)
                frame.pts = None
                yield from filter(None, resampler.resample(frame))
