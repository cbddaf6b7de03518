"""Parses the frame headers of MPEG audio (MP1, MP2, MP3), AAC in ADTS or LATM, and (E-)AC-3."""

from functools import lru_cache
from typing import NamedTuple

from monitor.audio.packets import Coding

HEADER_BYTES = 7

_MPEG1_KBPS = {
    1: (32, 64, 96, 128, 160, 192, 224, 256, 288, 320, 352, 384, 416, 448),
    2: (32, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384),
    3: (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320),
}
_MPEG2_KBPS = {
    1: (32, 48, 56, 64, 80, 96, 112, 128, 144, 160, 176, 192, 224, 256),
    2: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
    3: (8, 16, 24, 32, 40, 48, 56, 64, 80, 96, 112, 128, 144, 160),
}
_MPEG1_RATES_HZ = (44100, 48000, 32000)
_RATE_DIVISOR_BY_VERSION = {3: 1, 2: 2, 0: 4}
# FFmpeg's fixed-point decoders, which have the plain names, are slower.
_DECODER_BY_LAYER = {1: "mp1float", 2: "mp2float", 3: "mp3float"}
_ADTS_RATES_HZ = (
    *(96000, 88200, 64000, 48000, 44100, 32000, 24000),
    *(22050, 16000, 12000, 11025, 8000, 7350),
)
_LATM = Coding("aac_latm")
_AC3_RATES_HZ = (48000, 44100, 32000)
_AC3_KBPS = (32, 40, 48, 56, 64, 80, 96, 112, 128, 160, 192, 224, 256, 320, 384, 448, 512, 576, 640)
_AC3_BLOCK_SAMPLES = 256
_EAC3_BLOCK_COUNTS = (1, 2, 3, 6)


class FrameHeader(NamedTuple):
    """The codec, duration and size in bytes of one frame of MP3, AAC or similar audio."""

    coding: Coding
    size_bytes: int
    duration_s: float
    is_extension: bool = False
    """Whether it holds only further channels, or another programme, for the frame before."""


def frame_header(data: bytes, at: int) -> FrameHeader | None:
    """Return the header of the frame at `at`, or None. Needs `HEADER_BYTES` of data there."""
    first, second = data[at], data[at + 1]
    if first != 0xFF:
        if first == 0x56 and second >= 0xE0:
            return FrameHeader(_LATM, 3 + ((second & 0x1F) << 8 | data[at + 2]), 0.0)
        return _dolby_header(data[at + 2 : at + 6]) if (first, second) == (0x0B, 0x77) else None
    if second & 0xF6 != 0xF0:
        return _mpeg_header(second, data[at + 2], data[at + 3] >> 6)
    size_bytes = (data[at + 3] & 3) << 11 | data[at + 4] << 3 | data[at + 5] >> 5
    coding = _adts_coding(data[at + 2], data[at + 3] >> 6)
    if coding is None or size_bytes <= HEADER_BYTES:
        return None
    blocks = (data[at + 6] & 3) + 1
    return FrameHeader(coding, size_bytes, blocks * 1024 / coding.sample_rate_hz)


def has_size_in_four_bytes(header: FrameHeader) -> bool:
    """Return whether any frame that starts with the same four bytes has the same header."""
    return header.coding.decoder in _DECODER_BY_LAYER.values()


@lru_cache(maxsize=1024)
def _mpeg_header(second: int, third: int, channel_mode: int) -> FrameHeader | None:
    version, layer = second >> 3 & 3, 4 - (second >> 1 & 3)
    bitrate_index, rate_index, padding = third >> 4, third >> 2 & 3, third >> 1 & 1
    reserved = version == 1 or layer == 4 or rate_index == 3 or bitrate_index in (0, 15)
    if second < 0xE0 or reserved:
        return None
    is_mpeg1 = version == 3
    bits_per_s = 1000 * (_MPEG1_KBPS if is_mpeg1 else _MPEG2_KBPS)[layer][bitrate_index - 1]
    rate_hz = _MPEG1_RATES_HZ[rate_index] // _RATE_DIVISOR_BY_VERSION[version]
    samples = {1: 384, 2: 1152, 3: 1152 if is_mpeg1 else 576}[layer]
    slot_bytes = 4 if layer == 1 else 1
    slots = samples // 8 // slot_bytes * bits_per_s // rate_hz + padding
    coding = Coding(_DECODER_BY_LAYER[layer], rate_hz, 1 if channel_mode == 3 else 2)
    return FrameHeader(coding, slots * slot_bytes, samples / rate_hz)


@lru_cache(maxsize=1024)
def _adts_coding(third: int, low_channel_bits: int) -> Coding | None:
    rate_index = third >> 2 & 15
    if rate_index >= len(_ADTS_RATES_HZ):
        return None
    # HE-AAC states half its rate here. The decoded frame has the true one.
    return Coding("aac", _ADTS_RATES_HZ[rate_index], (third & 1) << 2 | low_channel_bits)


def _dolby_header(fields: bytes) -> FrameHeader | None:
    """Parse the four bytes after the sync word of AC-3 or E-AC-3 (ATSC A/52, and its annex E)."""
    version, rate_index = fields[3] >> 3, fields[2] >> 6
    if version > 16 or rate_index == 3:
        return None
    rate_hz = _AC3_RATES_HZ[rate_index]
    if version > 10:
        words = ((fields[0] & 7) << 8 | fields[1]) + 1
        samples = _AC3_BLOCK_SAMPLES * _EAC3_BLOCK_COUNTS[fields[2] >> 4 & 3]
        is_extension = fields[0] >> 6 == 1 or fields[0] >> 3 & 7 != 0
        return FrameHeader(Coding("eac3", rate_hz), 2 * words, samples / rate_hz, is_extension)
    size_code, samples = fields[2] & 0x3F, 6 * _AC3_BLOCK_SAMPLES
    if size_code >> 1 >= len(_AC3_KBPS):
        return None
    words = 1000 * _AC3_KBPS[size_code >> 1] * samples // rate_hz // 16
    padding = size_code & 1 if rate_hz == 44100 else 0
    return FrameHeader(Coding("ac3", rate_hz), 2 * (words + padding), samples / rate_hz)
