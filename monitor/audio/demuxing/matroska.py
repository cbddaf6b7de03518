"""Demuxes Matroska and WebM (RFC 9559), as they are streamed."""

import struct
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from itertools import accumulate, pairwise

from monitor.audio.demuxing.demuxer import (
    DEFAULT_OPTIONS,
    Demuxer,
    DemuxOptions,
    PcmFormat,
    laced_size,
    require,
)
from monitor.audio.demuxing.pcm import pcm_coding
from monitor.audio.demuxing.tracks import AudioTrack, ranked
from monitor.audio.packets import Coding, Packet
from monitor.audio.settings import FRAMING
from monitor.base.errors import AudioError
from monitor.base.text import printable

MAGIC = b"\x1a\x45\xdf\xa3"
_CLUSTER = b"\x1f\x43\xb6\x75"
# The segment, clusters and block groups are entered, so their lengths may be unknown.
_ENTERED = (b"\x18\x53\x80\x67", _CLUSTER, b"\xa0")
_TRACKS, _BLOCKS = b"\x16\x54\xae\x6b", (b"\xa3", b"\xa1")
# The other elements that may stand among those, with their largest sizes. Any besides is garbage.
_MAX_BYTES_BY_SKIPPED = {
    # The header, seek head, info, cues, attachments, chapters and tags.
    **dict.fromkeys(
        [
            MAGIC,
            *map(
                bytes.fromhex,
                ["114d9b74", "1549a966", "1c53bb6b", "1941a469", "1043a770", "1254c367"],
            ),
        ],
        FRAMING.max_unit_bytes,
    ),
    # Padding, and a block's additions.
    **dict.fromkeys([b"\xec", b"\x75\xa1"], 8192),
    # Checksums, and the numbers of a cluster or a block group.
    **dict.fromkeys(map(bytes.fromhex, ["bf", "e7", "a7", "ab", "9b", "fa", "fb", "75a2"]), 8),
}
_TRACK_ENTRY, _NUMBER, _TYPE, _CODEC, _PRIVATE = b"\xae", b"\xd7", b"\x83", b"\x86", b"\x63\xa2"
_AUDIO, _RATE, _CHANNELS, _BITS = b"\xe1", b"\xb5", b"\x9f", b"\x62\x64"
_LANGUAGE, _LANGUAGE_TAG, _IS_DEFAULT = b"\x22\xb5\x9c", b"\x22\xb5\x9d", b"\x88"
_ENCODINGS, _ENCRYPTION = b"\x6d\x80", b"\x50\x35"
# For the hard of hearing, for the blind, and a commentary.
_SECONDARY_FLAGS = (b"\x55\xab", b"\x55\xac", b"\x55\xaf")
_AUDIO_TYPE = b"\x02"
_DECODER_BY_CODEC = {
    "A_OPUS": "opus",
    "A_VORBIS": "vorbis",
    "A_AAC": "aac",
    "A_FLAC": "flac",
    "A_AC3": "ac3",
    "A_EAC3": "eac3",
    "A_MPEG/L2": "mp2float",
    "A_MPEG/L3": "mp3float",
}
_PCM_BY_CODEC = {"A_PCM/INT/LIT": "s{}le", "A_PCM/INT/BIG": "s{}be", "A_PCM/FLOAT/IEEE": "f{}le"}
_NO_LACING, _XIPH_LACING, _FIXED_LACING = 0, 1, 2
_MAX_ID_BYTES, _MAX_SIZE_BYTES = 4, 8


@dataclass(frozen=True, slots=True, kw_only=True)
class _Track(AudioTrack):
    """An audio track of a Matroska or WebM stream, with the raw fields that describe it."""

    elements: Mapping[bytes, bytes]


class MatroskaDemuxer(Demuxer):
    """Extracts the audio packets of a Matroska or WebM stream, and skips over damaged bytes."""

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._number = 0
        self._numbers: set[int] = set()
        self._coding = Coding("")
        self._in_garbage = False

    def _consume(self, data: bytes, at: int) -> int:
        require(data, at + _MAX_ID_BYTES + 2 * _MAX_SIZE_BYTES)
        may_start = not self._in_garbage or data.startswith((_CLUSTER, MAGIC), at)
        end = self._consume_element(data, at) if may_start else None
        self._in_garbage = end is None
        return self._next_marker(data, at, _CLUSTER, MAGIC) if end is None else end

    def _consume_element(self, data: bytes, at: int) -> int | None:
        """Read an element, and return where the next starts, or None if this is garbage."""
        name, body_at, end = _element(data, at)
        if name in _ENTERED:
            return body_at
        if name in _BLOCKS:
            number, time_at = _varint(data, body_at)
            if number not in self._numbers or not time_at + 3 <= end <= at + FRAMING.max_unit_bytes:
                return None
            if number == self._number:
                require(data, end)
                self._read_block(data[time_at + 2], data[time_at + 3 : end])
        elif name == _TRACKS and end - at <= FRAMING.max_header_bytes:
            require(data, end)
            self._choose_track(data[body_at:end])
        elif end - body_at > _MAX_BYTES_BY_SKIPPED.get(name, -1):
            return None
        return end

    def _choose_track(self, body: bytes) -> None:
        entries = [dict(_children(it)) for name, it in _children(body) if name == _TRACK_ENTRY]
        tracks = [_track(it) for it in entries if it.get(_TYPE) == _AUDIO_TYPE]
        if not tracks:
            raise AudioError("the stream has no sound track")
        elements = ranked(tracks, self._options.language)[0].elements
        self._number, self._coding = int.from_bytes(elements.get(_NUMBER, b"")), _coding(elements)
        self._numbers = {int.from_bytes(it.get(_NUMBER, b"")) for it in entries}

    def _read_block(self, flags: int, laced: bytes) -> None:
        for frame in filter(None, _frames(laced, flags >> 1 & 3)):
            self._emit(Packet(self._coding, frame))


def _track(elements: Mapping[bytes, bytes]) -> _Track:
    language = elements.get(_LANGUAGE_TAG) or elements.get(_LANGUAGE, b"")
    return _Track(
        language=language.decode("latin-1").strip("\0"),
        is_secondary=any(any(elements.get(flag, b"")) for flag in _SECONDARY_FLAGS),
        is_default=any(elements.get(_IS_DEFAULT, b"\x01")),
        elements=elements,
    )


def _coding(elements: Mapping[bytes, bytes]) -> Coding:
    codec = elements.get(_CODEC, b"").decode("latin-1").strip("\0")
    if _ENCRYPTION in elements.get(_ENCODINGS, b""):
        raise AudioError("the stream is protected by DRM")
    if codec in _PCM_BY_CODEC:
        audio = dict(_children(elements.get(_AUDIO, b"")))
        rate = audio.get(_RATE, b"")
        rate_hz = struct.unpack(">d" if len(rate) == 8 else ">f", rate)[0]
        sample_format = _PCM_BY_CODEC[codec].format(int.from_bytes(audio.get(_BITS, b"")[:1]))
        channels = int.from_bytes(audio.get(_CHANNELS, b"\x01")[:1])
        return pcm_coding(
            PcmFormat(sample_format, int(rate_hz) if 0 < rate_hz < 1e9 else 0, channels)
        )
    if codec not in _DECODER_BY_CODEC or _ENCODINGS in elements:
        raise AudioError(f"unsupported codec in Matroska: {printable(codec[:20])}")
    return Coding(_DECODER_BY_CODEC[codec], extradata=elements.get(_PRIVATE, b""))


def _frames(laced: bytes, lacing: int) -> list[bytes]:
    """Split a block's payload into its frames."""
    if lacing == _NO_LACING:
        return [laced]
    count, at = laced[0] + 1, 1
    sizes: list[int] = []
    for _ in range(count - 1):
        if lacing == _FIXED_LACING:
            size = (len(laced) - 1) // count
        elif lacing == _XIPH_LACING:
            size, at = laced_size(laced, at)
        else:  # each size after the first is a signed difference
            before, (size, at) = at, _varint(laced, at)
            size += sizes[-1] - ((1 << 7 * (at - before) - 1) - 1) if sizes else 0
        sizes.append(max(size, 0))
    return [laced[a:b] for a, b in pairwise([*accumulate(sizes, initial=at), len(laced)])]


def _varint(data: bytes, at: int) -> tuple[int, int]:
    """Return a number of variable length without its length marker, and where it ends."""
    size = min(9 - data[at].bit_length(), _MAX_SIZE_BYTES)
    return int.from_bytes(data[at : at + size]) & (1 << 7 * size) - 1, at + size


def _element(data: bytes, at: int) -> tuple[bytes, int, int]:
    """Return an element's id, and where its body starts and ends."""
    size_at = at + min(9 - data[at].bit_length(), _MAX_ID_BYTES)
    size, body_at = _varint(data, size_at)
    return data[at:size_at], body_at, body_at + size


def _children(body: bytes) -> Iterator[tuple[bytes, bytes]]:
    at = 0
    while at < len(body):
        name, body_at, at = _element(body, at)
        yield name, body[body_at:at]
