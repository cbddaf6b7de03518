"""Cuts PCM into packets, whether it is bare or follows a WAV header."""

import struct

from monitor.audio.demuxing.demuxer import (
    DEFAULT_OPTIONS,
    Demuxer,
    DemuxOptions,
    PcmFormat,
    require,
)
from monitor.audio.packets import Coding, Packet
from monitor.audio.settings import FRAMING
from monitor.base.errors import AudioError

WAV_MAGICS = (b"RIFF", b"RF64", b"BW64")
SAMPLE_BYTES_BY_FORMAT = {
    **dict.fromkeys(["u8", "s8", "alaw", "mulaw"], 1),
    **dict.fromkeys(["s16le", "s16be"], 2),
    **dict.fromkeys(["s24le", "s24be"], 3),
    **dict.fromkeys(["s32le", "s32be", "f32le", "f32be"], 4),
    **dict.fromkeys(["f64le", "f64be"], 8),
}
MIN_RATE_HZ, MAX_RATE_HZ, MAX_CHANNELS = 4000, 384_000, 8

_FORMAT_BY_WAV_TAG_AND_BITS = {
    (1, 8): "u8",
    (1, 16): "s16le",
    (1, 24): "s24le",
    (1, 32): "s32le",
    (3, 32): "f32le",
    (3, 64): "f64le",
    (6, 8): "alaw",
    (7, 8): "mulaw",
}
_EXTENSIBLE_TAG, _SUBFORMAT = 0xFFFE, slice(24, 26)
_FILE_HEADER_BYTES, _CHUNK_HEADER_BYTES = 12, 8


def pcm_coding(pcm: PcmFormat) -> Coding:
    """Return the coding of these samples. Raises AudioError if no real audio is like that."""
    is_usual = MIN_RATE_HZ <= pcm.rate_hz <= MAX_RATE_HZ and 1 <= pcm.channels <= MAX_CHANNELS
    if not is_usual or pcm.sample_format not in SAMPLE_BYTES_BY_FORMAT:
        raise AudioError(
            f"unsupported codec: PCM as {pcm.sample_format}, "
            f"at {pcm.rate_hz} Hz in {pcm.channels} channels"
        )
    return Coding(f"pcm_{pcm.sample_format}", pcm.rate_hz, pcm.channels)


class PcmDemuxer(Demuxer):
    """Cuts raw, headerless audio into packets, in the sample format that the user has stated."""

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._coding, self._packet_bytes, self._packet_s = Coding(""), 0, 0.0
        if options.pcm is not None:
            self._set_format(options.pcm)

    def _set_format(self, pcm: PcmFormat) -> None:
        self._coding, count = pcm_coding(pcm), round(FRAMING.pcm_packet_s * pcm.rate_hz)
        self._packet_bytes = count * pcm.channels * SAMPLE_BYTES_BY_FORMAT[pcm.sample_format]
        self._packet_s = count / pcm.rate_hz

    def _consume(self, data: bytes, at: int) -> int:
        require(data, end := at + self._packet_bytes)
        self._emit(Packet(self._coding, data[at:end], self._packet_s))
        return end


class WavDemuxer(PcmDemuxer):
    """Cuts a WAV stream into audio packets. It ignores stated lengths, and accepts new headers."""

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._is_in_header = False

    def _consume(self, data: bytes, at: int) -> int:
        if self._is_in_header:
            return self._consume_chunk(data, at)
        end = at + max(self._packet_bytes, 1)
        require(data, end + _FILE_HEADER_BYTES)
        found = data.find(b"WAVE", at + _CHUNK_HEADER_BYTES, end + _FILE_HEADER_BYTES - 1)
        if found >= 0 and data.startswith(WAV_MAGICS, found - _CHUNK_HEADER_BYTES):
            self._is_in_header = True
            return found + 4
        if not self._packet_bytes:
            raise AudioError("unsupported codec or container: RIFF that is not WAV")
        return super()._consume(data, at)

    def _consume_chunk(self, data: bytes, at: int) -> int:
        require(data, body_at := at + _CHUNK_HEADER_BYTES)
        name, size = struct.unpack_from("<4sI", data, at)
        if name == b"data" and self._packet_bytes:
            self._is_in_header = False
            return body_at
        if size > FRAMING.max_header_bytes or name == b"data":
            raise AudioError("the WAV header is corrupt")
        if name == b"fmt ":
            require(data, body_at + size)
            self._set_format(_wav_format(data[body_at : body_at + size]))
        return body_at + int(size + size % 2)


def _wav_format(chunk: bytes) -> PcmFormat:
    tag, channels, rate_hz, bits = struct.unpack_from("<HHI6xH", chunk)
    tag = int.from_bytes(chunk[_SUBFORMAT], "little") if tag == _EXTENSIBLE_TAG else tag
    if (sample_format := _FORMAT_BY_WAV_TAG_AND_BITS.get((tag, bits))) is None:
        raise AudioError(f"unsupported codec in WAV: format {tag}, with {bits} bits")
    return PcmFormat(sample_format, rate_hz, channels)
