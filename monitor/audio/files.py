"""Opens audio files and decodes them to mono samples, a block at a time."""

import stat
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import BinaryIO

import av

from monitor.audio import id3
from monitor.audio.containers import open_container
from monitor.audio.decoder import Decoder
from monitor.audio.demuxing.framer import Framer, starts_with_audio
from monitor.audio.loudness import LoudnessMeter
from monitor.audio.mono import MonoConverter
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.settings import DECODING, POLARITY
from monitor.base.arrays import Float32s
from monitor.base.errors import AudioError

# FFmpeg's names. In other formats a length is an estimate, or timestamps may jump.
_FORMATS_WITH_LENGTH = frozenset(
    {"wav", "w64", "aiff", "caf", "au", "flac", "mp3", "mp4", "ogg", "matroska", "wv", "ape", "asf"}
)


@contextmanager
def open_file(path: Path) -> Iterator[BinaryIO]:
    """Open a regular, non-empty file. Raises AudioError otherwise, and for any OSError."""
    try:
        status = path.stat()
        if not stat.S_ISREG(status.st_mode):  # opening a pipe could wait for ever
            raise AudioError("is a folder" if path.is_dir() else "is not an ordinary file")
        if status.st_size == 0:
            raise AudioError("the file is empty")
        with path.open("rb") as file:
            yield file
    except OSError as error:
        raise AudioError(f"cannot be read: {error.strerror or error}") from error


def read_audio(
    file: BinaryIO,
    rate_hz: int,
    polarity: PolarityCorrector | None = None,
    loudness: LoudnessMeter | None = None,
) -> Iterator[Float32s]:
    """Yield a seekable file's audio as mono blocks at `rate_hz`, skipping damaged packets.

    Pass `polarity` to learn afterwards whether a channel was inverted, and `loudness` to measure
    that. Raises AudioError if the container is corrupt or nothing can be decoded.
    """
    polarity = polarity or PolarityCorrector(POLARITY.file_hold_s)
    file.seek(0)
    audio_at = id3.tag_size(file.read(id3.HEADER_BYTES))
    file.seek(audio_at)
    # A recorded stream is decoded like a live one, which handles splices and chained Ogg.
    is_stream = starts_with_audio(file.read(DECODING.read_bytes))
    file.seek(audio_at if is_stream else 0)
    has_audio = False
    for block in (
        _stream_blocks(file, Decoder(rate_hz, polarity, loudness))
        if is_stream
        else _container_blocks(file, MonoConverter(rate_hz, polarity, loudness))
    ):
        if len(block):
            has_audio = True
            yield block
    if not has_audio:
        raise AudioError("holds no audio that can be decoded")


def is_stated_longer_than(file: BinaryIO, limit_s: int) -> bool:
    """Return whether the header states a length over the limit, and audio really lies beyond it.

    Nothing is decoded. The header alone is not enough, since a truncated file's overstates it.
    """
    file.seek(0)
    with suppress(AudioError, av.FFmpegError), open_container(file) as container:
        stream = container.streams.audio[0]
        has_length = not _FORMATS_WITH_LENGTH.isdisjoint(container.format.name.split(","))
        is_longer = (container.duration or 0) / av.time_base > limit_s + DECODING.seek_margin_s
        if has_length and is_longer and stream.time_base:
            limit_ticks = (stream.start_time or 0) + int(limit_s / stream.time_base)
            container.seek(limit_ticks, stream=stream)
            return any(it.size and (it.pts or 0) > limit_ticks for it in container.demux(stream))
    return False


def _stream_blocks(file: BinaryIO, decoder: Decoder) -> Iterator[Float32s]:
    framer = Framer()
    while data := file.read(DECODING.read_bytes):
        yield decoder.decode(framer.feed(data))
    yield decoder.flush()


def _container_blocks(file: BinaryIO, converter: MonoConverter) -> Iterator[Float32s]:
    with open_container(file) as container:
        stream = container.streams.audio[0]
        if stream.codec_context is None:
            raise AudioError("its sound is in a codec that cannot be decoded")
        stream.codec_context.thread_count = 1
        try:
            for packet in container.demux(stream):
                yield from _decode(packet, converter)
        except av.FFmpegError as error:
            raise AudioError(f"corrupt: {error.strerror}") from error
    yield from converter.flush()


def _decode(packet: "av.Packet[av.AudioStream]", converter: MonoConverter) -> list[Float32s]:
    try:
        return converter.convert(packet.decode())
    except (av.FFmpegError, ValueError):
        lost_s = float((packet.duration or 0) * (packet.time_base or 0))
        return converter.silence(lost_s) if 0 < lost_s < DECODING.longest_lost_packet_s else []
