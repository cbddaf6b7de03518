"""Demuxes Flash video (FLV 10.1, and the codecs that Enhanced RTMP adds to it)."""

import re

from monitor.audio.demuxing.demuxer import (
    DEFAULT_OPTIONS,
    Demuxer,
    DemuxOptions,
    PcmFormat,
    require,
)
from monitor.audio.demuxing.framer import Framer
from monitor.audio.demuxing.pcm import pcm_coding
from monitor.audio.packets import Coding, Packet
from monitor.base.errors import AudioError

MAGIC = b"FLV\x01"
_FILE_HEADER_BYTES, _TAG_HEADER_BYTES, _TRAILER_BYTES = 9, 11, 4
# A type, a size under 4 MB, a time, and a stream id that is always zero.
_TAG_HEADER = re.compile(rb"[\x08\x09\x12\x28\x29][\x00-\x3f].{6}\0\0\0", re.S)
_AUDIO_TAG, _ENCRYPTED_AUDIO_TAG = 0x08, 0x28
_MP3_FORMATS, _PCM_FORMATS, _ENHANCED_FORMAT, _AAC_FORMAT = (2, 14), (0, 3), 9, 10
_COMPANDED_BY_FORMAT = {7: "alaw", 8: "mulaw"}
_NAME_BY_FORMAT = {1: "ADPCM", 4: "Nellymoser", 5: "Nellymoser", 6: "Nellymoser", 11: "Speex"}
_PCM_RATES_HZ = (5512, 11025, 22050, 44100)
_DECODER_BY_FOURCC = {b"mp4a": "aac", b"Opus": "opus", b"fLaC": "flac"}
_SELF_FRAMED_FOURCCS = (b".mp3", b"ac-3", b"ec-3")
_CONFIGURATION, _FRAMES = 0, 1


class FlvDemuxer(Demuxer):
    """Extracts the audio packets of an FLV stream, and skips over damaged bytes."""

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._coding: Coding | None = None
        self._framer = Framer(options)
        self._in_garbage = False

    def _consume(self, data: bytes, at: int) -> int:
        require(data, body_at := at + _TAG_HEADER_BYTES)
        if data.startswith(MAGIC, at):
            self._in_garbage = False
            return at + _FILE_HEADER_BYTES + _TRAILER_BYTES
        if _TAG_HEADER.match(data, at):
            end = body_at + int.from_bytes(data[at + 1 : at + 4])
            # After garbage, a wrong size must not be waited for, so only a short audio tag counts.
            if not self._in_garbage or (data[at] == _AUDIO_TAG and data[at + 1] == 0):
                require(data, end + _TRAILER_BYTES)
                stated = int.from_bytes(data[end : end + _TRAILER_BYTES])
                if not self._in_garbage or stated == end - at:
                    self._in_garbage = False
                    self._read_tag(data[at], data[body_at:end])
                    return end + _TRAILER_BYTES
        self._in_garbage = True
        return self._next_marker(data, at, MAGIC, bytes([_AUDIO_TAG, 0]))

    def _read_tag(self, tag_type: int, body: bytes) -> None:
        if tag_type == _ENCRYPTED_AUDIO_TAG:
            raise AudioError("the stream is protected by DRM")
        if tag_type != _AUDIO_TAG or len(body) < 2:
            return
        sound_format = body[0] >> 4
        if sound_format == _AAC_FORMAT:
            self._read_coded(b"mp4a", body[1], body[2:])
        elif sound_format == _ENHANCED_FORMAT:
            self._read_coded(body[1:5], body[0] & 15, body[5:])
        elif sound_format in _MP3_FORMATS:
            self._read_coded(b".mp3", _FRAMES, body[1:])
        else:
            self._emit(Packet(pcm_coding(_pcm_format(body[0])), body[1:]))

    def _read_coded(self, fourcc: bytes, packet_type: int, payload: bytes) -> None:
        if packet_type == _FRAMES and fourcc in _SELF_FRAMED_FOURCCS:
            for packet in self._framer.feed(payload):
                self._emit(packet)
        elif packet_type == _FRAMES and self._coding is not None and payload:
            self._emit(Packet(self._coding, payload))
        elif packet_type == _CONFIGURATION and fourcc in _DECODER_BY_FOURCC:
            self._coding = Coding(_DECODER_BY_FOURCC[fourcc], extradata=payload)


def _pcm_format(flags: int) -> PcmFormat:
    sound_format, channels = flags >> 4, 1 + (flags & 1)
    if sound_format in _COMPANDED_BY_FORMAT:
        return PcmFormat(_COMPANDED_BY_FORMAT[sound_format], 8000, channels)
    if sound_format not in _PCM_FORMATS:
        raise AudioError(
            f"unsupported codec in FLV: {_NAME_BY_FORMAT.get(sound_format, 'unknown')}"
        )
    return PcmFormat("s16le" if flags & 2 else "u8", _PCM_RATES_HZ[flags >> 2 & 3], channels)
