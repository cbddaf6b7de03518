"""Turns one unbroken stream into plays, archive blocks and the station's state."""

import time

import numpy as np

from monitor.audio.decoder import Decoder
from monitor.audio.level import LevelMeter
from monitor.base.arrays import Float32s
from monitor.base.errors import StreamError
from monitor.config.model import DeadAir
from monitor.daemon.messages import PlayUpdate
from monitor.daemon.worker.cold_requests import ColdRequests, StreamColdSearch
from monitor.daemon.worker.loudness import LoudnessRecorder
from monitor.daemon.worker.settings import PIPELINE
from monitor.daemon.worker.stages import Stages, run_alone
from monitor.daemon.worker.stream_archiver import StreamArchiver
from monitor.daemon.worker.timestamper import PlayTimestamper
from monitor.daemon.worker.uptime import UptimeTracker, wall_offset_s
from monitor.recognition.fingerprint.picker import Batch, PeakPicker
from monitor.recognition.fingerprint.settings import SAMPLE_RATE_HZ
from monitor.recognition.index.index import Index
from monitor.recognition.matching.loops import LoopDetector
from monitor.recognition.matching.recognizer import Recognizer
from monitor.recognition.matching.settings import RecognitionOptions
from monitor.sources.clock import StreamClock
from monitor.sources.settings import LIMITS
from monitor.sources.source import Chunk
from monitor.store.plays.history import State

_SKIPPED = "the stream skipped some of its audio"


class StreamPipeline:
    """Decodes one connection's audio, recognises the tracks in it, and archives it.

    It also tells the uptime tracker of dead air, loops and lost audio. A reconnect, or audio that
    is dropped under overload, starts a new pipeline.
    """

    def __init__(
        self,
        uptime: UptimeTracker,
        loops: LoopDetector,
        options: RecognitionOptions,
        dead_air: DeadAir,
        archiver: StreamArchiver,
        is_new_connection: bool,
        loudness: LoudnessRecorder | None = None,
        cold_requests: ColdRequests | None = None,
    ) -> None:
        self.loudness, loudness_meter = loudness, loudness.meter if loudness else None
        self.decoder = Decoder(SAMPLE_RATE_HZ, loudness=loudness_meter)
        self.meter = LevelMeter(SAMPLE_RATE_HZ, dead_air.level_dbfs)
        self.recognizer = Recognizer(options)
        self.arrived_s: float | None = None
        """When the newest chunk arrived. None before the first."""
        self._uptime = uptime
        self._dead_air = dead_air
        self._archiver = archiver
        self._picker = PeakPicker()
        self._loops = loops
        self._clock = StreamClock()
        self._timestamper = PlayTimestamper(
            uptime.current.station, self._clock, is_new_connection, loudness_meter
        )
        self.cold_search = cold_requests and StreamColdSearch(
            uptime.current.station, cold_requests, self._clock, self.recognizer.matcher
        )
        self._samples: list[Float32s] = []
        self._lost_s = 0.0
        self._undecodable_packets = 0
        self._speed_measured_from: tuple[float, float] | None = None

    @property
    def audio_s(self) -> float:
        return self.decoder.decoded_s + self._lost_s

    @property
    def wanted_s(self) -> float:
        """How much more audio the next batch of peaks needs."""
        return self._picker.wanted_s

    @property
    def is_faster_than_real_time(self) -> bool:
        """Whether its audio comes faster than real time, and so can be made to wait."""
        # As of its arrival: on a busy machine, a burst may be decoded long after it came.
        return self.arrived_s is None or self._clock.is_faster_than_real_time(self.arrived_s)

    def decode(self, chunk: Chunk) -> None:
        """Decode a chunk. Raises StreamError if the stream is undecodable or far too slow."""
        if self.arrived_s is None:
            self._uptime.enter("listening", "", chunk.arrived_s)
        elif chunk.lost_s:
            from_s = self._clock.aired_s(self.audio_s)
            self._uptime.note_gap("down", "segments were missing", from_s, from_s + chunk.lost_s)
            self._samples.append(self.decoder.drain())  # what it holds aired before the gap
            self._samples.append(np.zeros(round(chunk.lost_s * SAMPLE_RATE_HZ), np.float32))
            self._lost_s += chunk.lost_s
            if self.loudness:
                self.loudness.meter.add_silence(chunk.lost_s)
        self._clock.segment_s = chunk.segment_s
        if chunk.aired_s is not None:
            self._clock.note_stated(self.audio_s, chunk.aired_s)
        decoded_before, before_s = self.decoder.decoded_packets, self.audio_s
        self._samples.append(self.decoder.decode(chunk.packets))
        self._archiver.note_chunk(chunk, before_s, self.audio_s)
        self._clock.note_arrival(self.audio_s, chunk.arrived_s)
        self.arrived_s = chunk.arrived_s
        is_undecodable = self.decoder.decoded_packets == decoded_before
        self._undecodable_packets = (
            self._undecodable_packets + len(chunk.packets)
        ) * is_undecodable
        if self._undecodable_packets > PIPELINE.max_undecodable_packets:
            raise StreamError("the stream's audio cannot be decoded")
        self._check_speed(chunk.arrived_s)

    def recognise(self, index: Index) -> Stages[list[PlayUpdate]]:
        """Process the audio decoded since the last call, and return the plays that changed."""
        if not self._samples:
            return []
        samples, self._samples = np.concatenate([*self._samples, self.decoder.drain()]), []
        yield
        self.meter.feed(samples)
        self._archiver.note_samples(samples)
        yield
        batches = self._picker.feed(samples)
        yield
        for batch in batches:
            self._process_batch(index, batch, is_last=False)
            self._loops.update(self.recognizer.matcher.history)
        yield
        self._note_state(is_last=False)
        self._archiver.flush(
            self._clock, self.audio_s, self.is_faster_than_real_time, is_last=False
        )
        if self.loudness:
            self.loudness.flush(self._clock, is_last=False)
        self._timestamper.prolong(self.recognizer.extended_to_now)
        return self._timestamper.take_updates(self.audio_s, time.monotonic())

    def finish(self, index: Index) -> list[PlayUpdate]:
        """Process the remaining audio, and return the last updates, which close every play."""
        if self.arrived_s is None:
            return []
        self._samples.append(self.decoder.flush())
        plays = run_alone(self.recognise(index))
        self._process_batch(index, self._picker.finish(), is_last=True)
        self._note_state(is_last=True)
        self._loops.end_stream(self.recognizer.matcher.history)
        self._archiver.flush(self._clock, self.audio_s, self.is_faster_than_real_time, is_last=True)
        if self.loudness:
            self.loudness.flush(self._clock, is_last=True)
        return plays + self._timestamper.take_updates(self.audio_s, time.monotonic(), is_last=True)

    def _process_batch(self, index: Index, batch: Batch, is_last: bool) -> None:
        self._archiver.note_batch(batch, index.newest_ms, is_last)
        if self.cold_search:
            self.cold_search.match_found()
        if updates := self.recognizer.feed(index, batch, is_last):
            self._timestamper.note(updates, time.monotonic(), wall_offset_s())
        if self.cold_search:
            self.cold_search.send_queries(is_last)

    def _note_state(self, is_last: bool) -> None:
        state: State
        if self.meter.quiet_s >= self._dead_air.after_s:
            state, cause, since_s = "silent", "dead air", self.meter.quiet_since_s
        elif self._loops.is_looping and not self._is_within_one_track():
            state, cause, since_s = "looping", "it only repeats one loop", self._loops.changed_s
        else:
            was_silent = self._uptime.current.state == "silent"
            since_s = self.meter.sound_since_s if was_silent else self._loops.changed_s
            state, cause = "listening", ""
        if state != self._uptime.current.state:
            self._uptime.enter(state, cause, self._clock.aired_s(since_s))
        for from_s, until_s in self._clock.losses(is_last):
            self._uptime.note_gap("down", _SKIPPED, from_s, until_s)
        known_s = self.audio_s
        if state == "listening" and not is_last:
            known_s = self._clock.checked_s(max(known_s - PIPELINE.unrecognised_s, 0.0))
        self._uptime.extend(self._clock.aired_s(known_s))

    def _is_within_one_track(self) -> bool:
        """Return whether the loop lies within a catalog track, which may well be repetitive."""
        latest_start_s = self._loops.changed_s + PIPELINE.loop_start_tolerance_s
        return any(
            match.is_clear and match.alignment.stream_s(0) < latest_start_s
            for match in self.recognizer.matcher.live()
        )

    def _check_speed(self, arrived_s: float) -> None:
        from_s, from_audio_s = self._speed_measured_from or (arrived_s, self.audio_s)
        self._speed_measured_from = from_s, from_audio_s
        if arrived_s - from_s >= LIMITS.trickle_s:
            if self.audio_s - from_audio_s < LIMITS.trickle_speed * (arrived_s - from_s):
                raise StreamError("the stream is only a trickle: audio comes far too slowly")
            self._speed_measured_from = None
