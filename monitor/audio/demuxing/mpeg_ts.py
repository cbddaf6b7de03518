"""Demuxes an MPEG transport stream (ISO/IEC 13818-1): one audio track, and timed ID3 titles."""

from monitor.audio import id3
from monitor.audio.demuxing.demuxer import DEFAULT_OPTIONS, Demuxer, DemuxOptions, require
from monitor.audio.demuxing.framer import Framer
from monitor.audio.demuxing.titles import id3_title
from monitor.audio.demuxing.tracks import ranked
from monitor.audio.demuxing.ts_opus import OpusFramer, starts_opus_unit
from monitor.audio.demuxing.ts_tables import ProgrammeTables, TsTrack
from monitor.audio.packets import Packet
from monitor.audio.settings import FRAMING
from monitor.base.errors import AudioError

PACKET_BYTES = 188
# Some recorders add a time stamp or error correction to each packet.
_STRIDES_BYTES = (PACKET_BYTES, 192, 204)
_SYNC, _PACKETS_TO_LOCK = b"G", 3
_HAS_ERROR, _STARTS_UNIT = 0x80, 0x40
_IS_SCRAMBLED, _HAS_ADAPTATION, _HAS_PAYLOAD = 0x80, 0x20, 0x10
_PES_START, _PES_HEADER_BYTES, _HAS_PTS = b"\x00\x00\x01", 9, 0x80
_AUDIO_STREAM_IDS, _AC3_SYNC = range(0xC0, 0xE0), b"\x0b\x77"
_PTS_HZ, _PTS_WRAP = 90_000, 1 << 33
_MAX_TRACKS, _MAX_WAITING_TITLES = 64, 16


def is_transport_stream(head: bytes) -> bool:
    """Return whether packets fill the head, from any point in its first half."""
    return any(
        len(syncs := head[at::stride]) >= _PACKETS_TO_LOCK and not syncs.strip(_SYNC)
        for at in range(len(head) // 2)
        if head.startswith(_SYNC, at) and not head.startswith(4 * _SYNC, at)
        for stride in _STRIDES_BYTES
    )


class TransportDemuxer(Demuxer):
    """Extracts the audio packets of an MPEG transport stream, starting at any byte.

    It reads the best of the tracks that the tables list and that are really sent. Audio that no
    table lists comes last, so a stream with wrong tables, or none, still plays.
    """

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._stride_bytes = 0
        self._tables = ProgrammeTables()
        self._listed: dict[int, TsTrack] = {}
        self._preferred_pids: list[int] = []
        self._pid: int | None = None
        self._framer: Demuxer = Framer(options)
        self._audio: list[bytes] = []
        self._last_pts_by_pid: dict[int, int] = {}
        self._unheard_s_by_pid: dict[int, float] = {}
        """For how long each track has gone on since a better one was last sent."""
        self._tag_pid, self._tag, self._tag_pts = -1, b"", 0
        self._titles: list[tuple[int, str]] = []

    def feed(self, data: bytes) -> list[Packet]:
        packets = super().feed(data)
        self._frame_audio()
        packets, self._packets = packets + self._packets, []
        return packets

    def _consume(self, data: bytes, at: int) -> int:
        if not self._stride_bytes or not data.startswith(_SYNC, at):
            require(data, at + (_PACKETS_TO_LOCK - 1) * max(_STRIDES_BYTES) + 1)
            locked = _PACKETS_TO_LOCK * _SYNC
            self._stride_bytes = next(
                (it for it in _STRIDES_BYTES if data[at : at + 3 * it : it] == locked), 0
            )
            if not self._stride_bytes:
                return self._next_marker(data, at, _SYNC)
        require(data, end := at + PACKET_BYTES)
        flags, control = data[at + 1], data[at + 3]
        if control & _HAS_PAYLOAD and not flags & _HAS_ERROR:
            payload = data[at + (5 + data[at + 4] if control & _HAS_ADAPTATION else 4) : end]
            pid = (flags & 0x1F) << 8 | data[at + 2]
            if control & _IS_SCRAMBLED:
                if [pid] == self._preferred_pids[:1] and self._pid is None:
                    raise AudioError("the stream is scrambled, and so protected by DRM")
            elif payload:
                self._read_payload(pid, payload, bool(flags & _STARTS_UNIT))
        return at + self._stride_bytes

    def _read_payload(self, pid: int, payload: bytes, starts_unit: bool) -> None:
        if pid in self._tables.pids:
            if self._tables.feed(pid, payload, starts_unit):
                self._rank_tracks()
        elif not starts_unit:
            if pid == self._pid:
                self._audio.append(payload)
            elif pid == self._tag_pid:
                self._collect_tag(payload)
        elif payload.startswith(_PES_START) and len(payload) >= _PES_HEADER_BYTES:
            self._start_pes_packet(pid, payload)

    def _start_pes_packet(self, pid: int, pes: bytes) -> None:
        body, pts = pes[_PES_HEADER_BYTES + pes[8] :], _pts(pes)
        is_audio = pid in self._listed or pes[3] in _AUDIO_STREAM_IDS
        if not is_audio and body.startswith(b"ID3"):
            self._tag_pid, self._tag, self._tag_pts = pid, b"", pts or 0
            self._collect_tag(body)
        elif is_audio or pid == self._pid or body.startswith(_AC3_SYNC) or starts_opus_unit(body):
            if self._is_best_sent(pid, pts) and pid != self._pid:
                self._switch_to(pid, body)
            if pid == self._pid:
                self._release_titles(pts)
                self._audio.append(body)

    def _rank_tracks(self) -> None:
        tracks = self._tables.tracks[:_MAX_TRACKS]
        usable = [it for it in tracks if not it.unsupported_codec]
        if tracks and not usable:
            raise AudioError(f"unsupported codec in MPEG-TS: {tracks[0].unsupported_codec}")
        before, self._listed = self._listed, {it.pid: it for it in tracks}
        self._preferred_pids = [it.pid for it in ranked(usable, self._options.language)]
        if self._pid is not None and (own := self._listed.get(self._pid)):
            # A new entry may mean a new codec. Surround Opus needs its channels from the entry.
            is_new = own != before[own.pid] if own.pid in before else own.opus_channels > 2
            self._pid = None if is_new or own.pid not in self._preferred_pids else own.pid

    def _is_best_sent(self, pid: int, pts: int | None) -> bool:
        """Note a PES packet of a track, and return whether no better track is being sent."""
        if len(self._last_pts_by_pid) > _MAX_TRACKS:
            self._last_pts_by_pid.clear()
            self._unheard_s_by_pid.clear()
        preferred = self._preferred_pids
        if pid in self._listed and pid not in preferred:
            return False
        if self._pid not in (None, *preferred):
            preferred = [*preferred, self._pid or 0]
        rank = preferred.index(pid) if pid in preferred else len(preferred)
        step_s = 0.0
        if pts is not None:
            step_s = _seconds_between(self._last_pts_by_pid.get(pid, pts), pts)
            self._last_pts_by_pid[pid] = pts
        # One jump of the clock is no absence, and a stream without times still moves on.
        step_s = min(max(step_s, 0.01), FRAMING.absent_track_s / 2)
        self._unheard_s_by_pid = {
            other: unheard_s
            for other, unheard_s in self._unheard_s_by_pid.items()
            if other == pid or other in preferred[:rank]
        }
        unheard_s = self._unheard_s_by_pid[pid] = self._unheard_s_by_pid.get(pid, 0.0) + step_s
        return rank == 0 or unheard_s > FRAMING.absent_track_s

    def _switch_to(self, pid: int, first_bytes: bytes) -> None:
        self._frame_audio()
        channels = self._listed[pid].opus_channels if pid in self._listed else 0
        is_opus = channels or starts_opus_unit(first_bytes)
        self._pid, self._framer = pid, OpusFramer(channels) if is_opus else Framer(self._options)

    def _frame_audio(self) -> None:
        audio, self._audio = b"".join(self._audio), []
        for packet in self._framer.feed(audio):
            self._emit(packet)

    def _collect_tag(self, part: bytes) -> None:
        self._tag += part
        if len(self._tag) >= min(id3.tag_size(self._tag), FRAMING.max_header_bytes):
            if (title := id3_title(self._tag, self._options.title_encoding)) is not None:
                self._titles = [*self._titles[-_MAX_WAITING_TITLES:], (self._tag_pts, title)]
            self._tag_pid, self._tag = -1, b""

    def _release_titles(self, pts: int | None) -> None:
        """Put the titles that are due by this time on the audio that follows."""
        while self._titles:
            wait_s = 0 if pts is None else _seconds_between(pts, self._titles[0][0])
            if 0 < wait_s < FRAMING.longest_title_wait_s:
                return
            self._frame_audio()
            self.note_title(self._titles.pop(0)[1])


def _pts(pes: bytes) -> int | None:
    if not pes[7] & _HAS_PTS or len(pes) < _PES_HEADER_BYTES + 5:
        return None
    field = int.from_bytes(pes[_PES_HEADER_BYTES : _PES_HEADER_BYTES + 5])
    return (field >> 33 & 7) << 30 | (field >> 17 & 0x7FFF) << 15 | field >> 1 & 0x7FFF


def _seconds_between(earlier_pts: int, later_pts: int) -> float:
    half = _PTS_WRAP // 2
    return ((later_pts - earlier_pts + half) % _PTS_WRAP - half) / _PTS_HZ
