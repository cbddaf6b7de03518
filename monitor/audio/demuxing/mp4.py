"""Demuxes MP4. FFmpeg reads the codecs from its header, and `mp4_boxes.py` its fragments."""

import io
from collections import deque
from dataclasses import dataclass

import av
from av.container import InputContainer
from av.stream import Disposition

from monitor.audio.containers import open_container
from monitor.audio.demuxing import mp4_boxes
from monitor.audio.demuxing.demuxer import DEFAULT_OPTIONS, Demuxer, DemuxOptions, require
from monitor.audio.demuxing.titles import id3_title
from monitor.audio.demuxing.tracks import AudioTrack, ranked
from monitor.audio.packets import Coding, Packet
from monitor.audio.settings import DECODING, FRAMING
from monitor.base.errors import AudioError

_OPENING_BOXES = (b"ftyp", b"styp", b"moov", b"moof", b"sidx", b"emsg")
_READ_BOXES = (b"moov", b"moof", b"emsg")
_SKIPPED_BOXES = frozenset(b"ftyp styp sidx ssix prft free skip uuid mfra meta wide pdin".split())
_SECONDARY = Disposition.visual_impaired | Disposition.hearing_impaired | Disposition.comment
_MAX_WAITING_TITLES = 16


@dataclass(frozen=True, slots=True, kw_only=True)
class _Track(AudioTrack):
    """An audio track of an MP4 stream, with its id and its position among FFmpeg's streams."""

    index: int
    id: int
    coding: Coding
    tick_s: float


def is_mp4(head: bytes) -> bool:
    return head[4:8] in _OPENING_BOXES


def is_whole_file(data: bytes) -> bool:
    """Return whether the data is an MP4 file with no fragments, which `file_packets` reads."""
    return is_mp4(data) and b"moov" in data and b"moof" not in data and b"mvex" not in data


def file_packets(data: bytes, options: DemuxOptions) -> list[Packet]:
    """Return the audio packets of a whole MP4 file. Raises AudioError if it is unusable."""
    with open_container(io.BytesIO(data), "mp4") as container:
        track = _best_track(container, options)
        found = container.demux(container.streams[track.index])
        packets = zip(found, range(FRAMING.max_fragment_packets), strict=False)
        try:
            return [Packet(track.coding, bytes(packet)) for packet, _ in packets if packet.size]
        except av.FFmpegError as error:
            raise AudioError("an MP4 segment is corrupt") from error


class Mp4Demuxer(Demuxer):
    """Extracts the audio packets and the song titles of a fragmented MP4 stream."""

    def __init__(self, options: DemuxOptions = DEFAULT_OPTIONS) -> None:
        super().__init__(options)
        self._track: _Track | None = None
        self._defaults: dict[int, mp4_boxes.Defaults] = {}
        self._runs: list[mp4_boxes.Run] = []
        self._since_moof_bytes = 0
        self._time_s = 0.0
        self._events: deque[mp4_boxes.Event] = deque(maxlen=_MAX_WAITING_TITLES)
        self._titles: list[tuple[float, str]] = []

    def _consume(self, data: bytes, at: int) -> int:
        require(data, at + mp4_boxes.LARGE_HEADER_BYTES)
        name, body_at, end = mp4_boxes.box_header(data, at)
        limit = FRAMING.max_header_bytes if name in _READ_BOXES else FRAMING.max_unit_bytes
        is_known = name in _READ_BOXES or name in _SKIPPED_BOXES or name == b"mdat"
        if not is_known or not body_at <= end <= at + limit:
            self._runs = []
            # A type stands four bytes into its box.
            return self._next_marker(data, at + 4, b"moof", b"moov") - 4
        if name in _READ_BOXES or (name == b"mdat" and self._runs):
            require(data, end)
            body = data[body_at:end]
            if name == b"moov":
                self._read_header(data[at:end], body)
            elif name == b"moof":
                self._runs, self._since_moof_bytes = mp4_boxes.runs_in(body, self._defaults), 0
            elif name == b"mdat":
                self._read_samples(body, self._since_moof_bytes + body_at - at)
            elif event := mp4_boxes.event_in(body):
                self._events.append(event)
        self._since_moof_bytes += end - at
        return end

    def _read_header(self, box: bytes, body: bytes) -> None:
        if b"enca" in body and b"sinf" in body:
            raise AudioError("the stream is protected by DRM")
        self._defaults = mp4_boxes.defaults_by_track(body)
        if not self._defaults:
            raise AudioError("this is an MP4 file, and not a stream: `monitor scan` reads files")
        with open_container(io.BytesIO(box), "mp4") as container:
            self._track = _best_track(container, self._options)

    def _read_samples(self, mdat: bytes, mdat_offset_bytes: int) -> None:
        runs, self._runs, track = self._runs, [], self._track
        if runs[0].is_absolute:  # a listener who joins late does not know the file's offsets
            mdat_offset_bytes = min(run.offset_bytes for run in runs)
        for run in runs:
            if track is None or run.track_id != track.id:
                continue
            if run.start_ticks is not None:
                self._time_s = run.start_ticks * track.tick_s
            self._schedule_titles()
            at = run.offset_bytes - mdat_offset_bytes
            for size, ticks in zip(run.sizes, run.durations, strict=True):
                if not 0 <= at < at + size <= len(mdat):
                    break
                while self._titles and self._titles[0][0] <= self._time_s:
                    self.note_title(self._titles.pop(0)[1])
                duration_s = ticks * track.tick_s
                is_plausible = duration_s < DECODING.longest_lost_packet_s
                self._emit(Packet(track.coding, mdat[at : at + size], duration_s * is_plausible))
                at, self._time_s = at + size, self._time_s + duration_s

    def _schedule_titles(self) -> None:
        now_s = self._time_s
        for event in self._events:
            if (title := id3_title(event.message, self._options.title_encoding)) is not None:
                self._titles.append((event.time_s + (0 if event.is_absolute else now_s), title))
        self._events.clear()
        self._titles = [
            (now_s if due_s > now_s + FRAMING.longest_title_wait_s else due_s, title)
            for due_s, title in self._titles[-_MAX_WAITING_TITLES:]
        ]
        self._titles.sort(key=lambda it: it[0])


def _best_track(container: InputContainer, options: DemuxOptions) -> _Track:
    tracks = [
        _Track(
            language=stream.language or "",
            is_secondary=bool(stream.disposition & _SECONDARY),
            is_default=bool(stream.disposition & Disposition.default),
            index=stream.index,
            id=stream.id,
            coding=_coding(context),
            tick_s=float(stream.time_base or 0),
        )
        for stream in container.streams.audio
        if (context := stream.codec_context) is not None
    ]
    if not tracks:
        raise AudioError("unsupported codec in MP4")
    return ranked(tracks, options.language)[0]


def _coding(context: av.AudioCodecContext) -> Coding:
    if context.name.startswith("pcm_"):
        return Coding(context.name, context.rate, context.channels)
    return Coding(context.name, extradata=context.extradata or b"")
