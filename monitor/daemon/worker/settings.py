"""The tuning values of a worker process."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class WorkerSettings:
    """How often a worker process reports to the main one, and how fast it starts its stations."""

    # Updates to a play wait this long to share a report. A new play is sent at once.
    report_interval_s: float = 0.5
    # The main process also relies on these reports to know that the worker is not stuck.
    status_interval_s: float = 1.0
    # A crash costs this much history, besides what the pipelines hold back.
    span_interval_s: float = 3.0
    # Stations connect this far apart, so that their opening bursts do not all come at once.
    stagger_s: float = 0.02
    # DNS lookups run in threads, and a dead name server must not starve the other stations.
    lookup_threads: int = 32


@dataclass(frozen=True, slots=True)
class ReconnectSettings:
    """How long to wait before reconnecting to a station after a failure."""

    # The wait doubles with each failure between these: quick after a blip, sparing in an outage.
    first_wait_s: float = 0.5
    max_wait_s: float = 30.0
    # A connection that lasted this long was a success, whatever ended it.
    steady_s: float = 10.0
    # A stream of segments is renewed for this many of their lengths, before it counts as down.
    renewal_segments: float = 2.0
    # While on a backup, the station's own URL is tried this often, and must play for this long.
    return_interval_s: float = 15.0
    return_trial_s: float = 2.0


@dataclass(frozen=True, slots=True)
class SchedulerSettings:
    """How far recognition may fall behind live audio before work is skipped or audio dropped."""

    # The deep search is shed at this lag, and resumed well under it so that it does not flap.
    shed_lag_s: float = 3.0
    resume_lag_s: float = 1.0
    # At this lag, buffered audio is dropped and recorded as a gap.
    drop_lag_s: float = 20.0
    # Sockets are read after this much work, so that arrival times stay accurate.
    time_slice_s: float = 0.02
    # The sockets also wait for a step of each of the turns that run together.
    turns_together: int = 12


@dataclass(frozen=True, slots=True)
class BufferSettings:
    """How much of a station's received audio is buffered before it is recognised."""

    # Beyond this, reading waits, which bounds each station's memory.
    max_bytes: int = 768 << 10
    # Resampling holds a little audio back, so a batch needs this much more than it lacks.
    resampler_margin_s: float = 0.02
    # Chunks wait no longer for a batch to fill. One of unknown length counts as this long.
    max_wait_s: float = 2.5
    # One step processes no more audio than this, so that a burst does not block the sockets.
    step_s: float = 4.0
    # A loop is read a little faster than real time, to catch up if it only had a burst.
    loop_sleep_s_per_s: float = 0.9
    # At a stop, more than this is dropped unprocessed, so that stopping stays quick.
    max_closing_bytes: int = 128 << 10


@dataclass(frozen=True, slots=True)
class PipelineSettings:
    """Thresholds for calling a stream undecodable or looping, and for re-dating its plays."""

    # This many in a row end the connection. Fewer may be a damaged stretch.
    max_undecodable_packets: int = 400
    # A crash can cost a short play in the newest audio, so this much is not yet counted as heard.
    unrecognised_s: float = 5.0
    # A loop's start is known only roughly, so a track that began this much later still explains it.
    loop_start_tolerance_s: float = 10.0
    # Times still move while a burst is arriving. A play waits for its end, but only this long.
    max_play_hold_s: float = 3.0
    # The clock's estimate improves with later audio. A play that moves this much is sent again.
    resend_shift_s: float = 0.25
    # A larger jump between the wall and monotonic clocks is a clock step, or the machine's sleep.
    clock_step_s: float = 1.0
    # A longer play is measured over its last part. The status has the loudness of the recent time.
    loudness_history_s: float = 6 * 3600.0
    recent_loudness_s: float = 60.0
    # Audio that comes faster than real time waits once it is this far past an open query for the
    # index on disk, since a match can be traced back only so far.
    most_unanswered_s: float = 40.0


@dataclass(frozen=True, slots=True)
class ArchivingSettings:
    """Limits on the fingerprints and audio that wait in memory to be written to disk."""

    # Classified seconds are dated and reported this many at a time, which keeps reports few.
    sound_interval_s: int = 10
    # Times still move while a burst is arriving. Blocks wait for its end, within these limits.
    max_hold_s: float = 30.0
    max_held_bytes: int = 8 << 20
    # Beyond this, blocks are dropped, so that a slow disk cannot exhaust memory.
    max_queued_bytes: int = 32 << 20
    # At a stop, queued blocks get this long, so that a hung disk cannot delay it.
    closing_s: float = 1.0


WORKER = WorkerSettings()
RECONNECT = ReconnectSettings()
SCHEDULER = SchedulerSettings()
BUFFER = BufferSettings()
PIPELINE = PipelineSettings()
ARCHIVING = ArchivingSettings()
