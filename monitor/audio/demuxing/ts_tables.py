"""Reads which audio tracks a transport stream has, from its PAT and PMTs.

The descriptors are those of ISO/IEC 13818-1, ETSI EN 300 468 and ATSC A/52.
"""

from collections.abc import Iterator
from dataclasses import dataclass

from monitor.audio.demuxing.crc import mpeg_checksum
from monitor.audio.demuxing.tracks import AudioTrack

_PAT_PID, _PAT, _PMT = 0, 0, 2
_SECTION_HEADER_BYTES, _TABLE_HEADER_BYTES, _CHECKSUM_BYTES = 3, 8, 4
_MAX_PROGRAMMES = 64
# MPEG audio, AAC in ADTS and in LATM, and ATSC's AC-3 and E-AC-3.
_AUDIO_STREAM_TYPES = (0x03, 0x04, 0x0F, 0x11, 0x81, 0x87)
_REGISTRATION, _LANGUAGE, _EXTENSION, _ATSC_AC3 = 0x05, 0x0A, 0x7F, 0x81
_DVB_AC3, _DVB_EAC3, _DVB_DTS, _DVB_AAC = 0x6A, 0x7A, 0x7B, 0x7C
_SUPPLEMENTARY_AUDIO, _AC4, _OPUS_CHANNELS = b"\x06", b"\x15", b"\x80"
_AUDIO_REGISTRATIONS = (b"Opus", b"AC-3", b"EAC3")
_UNSUPPORTED_BY_REGISTRATION = {b"BSSD": "SMPTE 302M", b"DTS": "DTS", b"AC-4": "AC-4"}
_UNSUPPORTED_BY_STREAM_TYPE = {0x82: "DTS", 0x83: "TrueHD", 0x8A: "DTS", 0x2D: "MPEG-H"}
# Clean effects, for the hard of hearing, and a commentary for the blind.
_SECONDARY_AUDIO_TYPES = (b"\x01", b"\x02", b"\x03")


@dataclass(frozen=True, slots=True, kw_only=True)
class TsTrack(AudioTrack):
    """One audio track of an MPEG transport stream, with the id that marks its packets."""

    pid: int
    opus_channels: int = 0
    unsupported_codec: str = ""


class ProgrammeTables:
    """Reads the tables of contents of an MPEG transport stream, and lists its audio tracks."""

    def __init__(self) -> None:
        self.pids = {_PAT_PID}
        """The PIDs whose packets `feed` needs."""
        self._partial_by_pid: dict[int, bytes] = {}
        self._last_by_pid: dict[int, bytes] = {}
        self._tracks_by_programme: dict[int, list[TsTrack]] = {}

    @property
    def tracks(self) -> list[TsTrack]:
        return [track for tracks in self._tracks_by_programme.values() for track in tracks]

    def feed(self, pid: int, payload: bytes, starts_unit: bool) -> bool:
        """Take one packet's payload, and return whether a table has changed."""
        if not starts_unit:
            return pid in self._partial_by_pid and self._collect(pid, payload)
        section_at = 1 + payload[0]
        has_changed = pid in self._partial_by_pid and self._collect(pid, payload[1:section_at])
        self._partial_by_pid.pop(pid, None)
        return self._collect(pid, payload[section_at:]) or has_changed

    def _collect(self, pid: int, part: bytes) -> bool:
        data = self._partial_by_pid.pop(pid, b"") + part
        size = _SECTION_HEADER_BYTES + (int.from_bytes(data[1:3]) & 0xFFF)
        if len(data) < size:
            self._partial_by_pid[pid] = data
            return False
        section = data[:size]
        if section == self._last_by_pid.get(pid) or mpeg_checksum(section):
            return False
        self._last_by_pid[pid] = section
        body, programme = (
            section[_TABLE_HEADER_BYTES:-_CHECKSUM_BYTES],
            int.from_bytes(section[3:5]),
        )
        if (pid, section[0]) == (_PAT_PID, _PAT):
            self._read_pat(body)
        elif section[0] == _PMT and programme in self._tracks_by_programme:
            self._tracks_by_programme[programme] = list(_tracks_in(body))
        return True

    def _read_pat(self, body: bytes) -> None:
        entries = [body[at : at + 4] for at in range(0, len(body), 4)][:_MAX_PROGRAMMES]
        pids = {int.from_bytes(it[:2]): int.from_bytes(it[2:]) & 0x1FFF for it in entries}
        pids.pop(0, None)  # the network's own table
        self.pids = {_PAT_PID, *pids.values()}
        self._tracks_by_programme = {it: self._tracks_by_programme.get(it, []) for it in pids}
        self._last_by_pid = {_PAT_PID: self._last_by_pid[_PAT_PID]}
        self._partial_by_pid.clear()


def _tracks_in(pmt: bytes) -> Iterator[TsTrack]:
    at = 4 + (int.from_bytes(pmt[2:4]) & 0xFFF)
    while at + 5 <= len(pmt):
        end = at + 5 + (int.from_bytes(pmt[at + 3 : at + 5]) & 0xFFF)
        pid = int.from_bytes(pmt[at + 1 : at + 3]) & 0x1FFF
        if track := _track(pmt[at], pid, _descriptors(pmt[at + 5 : end])):
            yield track
        at = end


def _descriptors(data: bytes) -> dict[int | bytes, bytes]:
    """Return descriptors' bodies by their tags. An extension is under its own tag, as bytes."""
    found: dict[int | bytes, bytes] = {}
    at = 0
    while at + 2 <= len(data):
        tag, body = data[at], data[at + 2 : at + 2 + data[at + 1]]
        found.update({body[:1]: body[1:]} if tag == _EXTENSION else {tag: body})
        at += 2 + data[at + 1]
    return found


def _track(stream_type: int, pid: int, descriptors: dict[int | bytes, bytes]) -> TsTrack | None:
    registration, language = (
        descriptors.get(_REGISTRATION, b"")[:4],
        descriptors.get(_LANGUAGE, b""),
    )
    unsupported = (
        _UNSUPPORTED_BY_STREAM_TYPE.get(stream_type)
        or _UNSUPPORTED_BY_REGISTRATION.get(registration.rstrip(b"123"))
        or ("DTS" if _DVB_DTS in descriptors else "AC-4" if _AC4 in descriptors else "")
    )
    is_supported = (
        stream_type in _AUDIO_STREAM_TYPES
        or registration in _AUDIO_REGISTRATIONS
        or not descriptors.keys().isdisjoint((_DVB_AC3, _DVB_EAC3, _DVB_AAC))
    )
    if not is_supported and not unsupported:
        return None
    return TsTrack(
        language=language[:3].decode("latin-1"),
        is_secondary=language[3:4] in _SECONDARY_AUDIO_TYPES or _is_side_service(descriptors),
        pid=pid,
        opus_channels=int.from_bytes(descriptors.get(_OPUS_CHANNELS, b"")[:1]),
        unsupported_codec="" if is_supported else unsupported,
    )


def _is_side_service(descriptors: dict[int | bytes, bytes]) -> bool:
    """Return whether DVB's or Dolby's descriptors name a service other than the main one."""
    supplementary = descriptors.get(_SUPPLEMENTARY_AUDIO) or b"\0"
    dolby = descriptors.get(_DVB_AC3) or descriptors.get(_DVB_EAC3) or b""
    has_component_type = len(dolby) > 1 and dolby[0] & 0x80
    return bool(
        supplementary[0] >> 2 & 0x1F
        or (has_component_type and dolby[1] >> 3 & 7)
        or int.from_bytes(descriptors.get(_ATSC_AC3, b"")[2:3]) >> 5
    )
