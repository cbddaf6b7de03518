"""Limits on remote servers, and the tuning values for reading and timing streams."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class Limits:
    """The most data and time that a remote server may cost us before its request fails."""

    head_bytes: int = 64 << 10
    playlist_bytes: int = 2 << 20
    # An HLS playlist may keep days for rewinding. Only its end is parsed.
    hls_playlist_bytes: int = 32 << 20
    manifest_bytes: int = 4 << 20
    cookie_bytes: int = 8 << 10
    cookies: int = 100
    segment_bytes: int = 32 << 20
    # Read without finding a frame of audio. A tag with a picture in it can be this large.
    garbage_bytes: int = 4 << 20
    redirects: int = 10
    playlist_nesting: int = 5
    # Links tried, through all playlists, on the way to the audio.
    links: int = 30
    connect_s: float = 6.0
    # For a response's head, and again for a playlist's body.
    response_s: float = 10.0
    segment_s: float = 20.0
    # From the first request to the first audio.
    opening_s: float = 90.0
    # From one chunk of audio to the next.
    no_audio_s: float = 20.0
    # Audio at under this share of real time, for this long, is too slow to keep the connection.
    trickle_speed: float = 0.25
    trickle_s: float = 40.0
    # The longest Retry-After that is obeyed.
    retry_after_s: float = 3600.0


@dataclass(frozen=True, slots=True)
class HttpSettings:
    """Thresholds for reading an HTTP response whose stated length or encoding may be wrong."""

    # A document has ended after this much silence: soon at its stated length, and later elsewhere.
    idle_at_length_s: float = 0.3
    idle_short_of_length_s: float = 3.0
    # No compressed body is shorter than this.
    encoding_sniff_bytes: int = 18


@dataclass(frozen=True, slots=True)
class ContinuousSettings:
    """Timeouts and limits for stations that send one endless stream, as Icecast does."""

    # Servers send a dozen small writes a second. Pausing while the kernel collects them costs less.
    usual_pause_s: float = 0.4
    # A longer pause would make arrival times too coarse.
    max_pause_s: float = 0.9
    # Pauses end at multiples of this, so that stations are read and recognised one after another,
    # while the code is in the processor's cache.
    pause_step_s: float = 0.29
    # A read this large is part of a burst, so more is waiting and there is no pause.
    burst_bytes: int = 1 << 14
    # After this much data without a frame, a timeout is reported as "not audio", not as a stall.
    not_audio_bytes: int = 1 << 16
    # A new connection continues the old one if its burst repeats this many of the last packets, of
    # which this many differ, since silence repeats by itself.
    overlap_packets: int = 8
    least_distinct_packets: int = 4
    # The burst is searched for this long, and up to this size.
    overlap_search_s: float = 1.0
    overlap_search_bytes: int = 4 << 20


@dataclass(frozen=True, slots=True)
class CommandSettings:
    """How a program that supplies a station's audio is read from and stopped."""

    # This much output waits while the worker is busy: 6 s of CD audio.
    buffer_bytes: int = 1 << 20
    # Small writes are collected for this long.
    pause_s: float = 0.1
    # Of standard error, this much is kept, and this many of its lines and characters are shown.
    kept_error_bytes: int = 4096
    cause_lines: int = 3
    cause_chars: int = 300
    # A program has this long after SIGTERM to release its device, and is then killed.
    stop_s: float = 1.5
    kill_s: float = 0.5
    # Raw PCM is wrongly described if it comes this many times too fast, over two such periods.
    most_speed: float = 1.05
    speed_period_s: float = 20.0


@dataclass(frozen=True, slots=True)
class SegmentSettings:
    """Where to start in an HLS or DASH stream, and how to retry and date its segments."""

    # RFC 8216 has a player join this many segments from the end.
    joining_segments: int = 3
    # A longer backlog is skipped, and the playlist is joined again near its end.
    max_backlog_s: float = 120.0
    # This many segments are remembered by their contents, to see through a renumbering.
    remembered_segments: int = 64
    # A higher bit rate adds nothing to recognition, and only costs bandwidth.
    enough_bits_per_s: int = 64_000
    # Only this many of the newest segments are parsed, which covers the backlog.
    listed_segments: int = 240
    # Of a playlist that has ended, up to this many are read.
    most_ended_segments: int = 100_000
    longest_segment_s: float = 120.0
    # A playlist with nothing new for this many segment lengths has stalled. Another variant is
    # tried sooner, while even a short playlist still lists what is missing.
    stall_segments: float = 3.5
    switch_segments: float = 2.0
    # A cache's old copy of a playlist ends up to this many segments early.
    stale_segments: int = 6
    # Segments that are joined without a date are held until their playlist moves, if this short.
    longest_held_segment_s: float = 30.0
    # The usual length of a segment is taken from this many.
    measured_segments: int = 8
    # A target duration of more segment lengths than this is wrong.
    longest_target_segments: float = 3.0
    # Reloading a little slower than allowed sweeps through the phase of the segments, so that some
    # reloads come just after one appears. The clock dates the stream by those.
    reload_slack: float = 0.15
    # A reload comes while this many of the listed segments are still to leave the playlist, and
    # never sooner than this share of a segment.
    spare_segments: float = 1.2
    least_reload_segments: float = 0.4
    # A manifest is reloaded at least this often, to learn of new periods.
    longest_manifest_age_s: float = 30.0
    # A smaller difference from a server's clock is within the error of measuring it.
    least_clock_skew_s: float = 2.0
    # Fewer failed requests than this cost at most a gap, and not the connection.
    max_failures_in_a_row: int = 4
    # A CDN can list a segment a moment before it has it.
    retry_s: float = 0.5
    # More missed audio than this is a renumbering, which the stream's clock absorbs.
    max_loss_s: float = 60.0
    # A stated time is used only if it puts the playlist's end within this range before now.
    min_stated_age_s: float = -3.0
    max_stated_age_s: float = 90.0
    # Dates that disagree with the audio by this much are ignored for this many segments.
    date_tolerance_s: float = 2.0
    undated_segments: int = 10
    # A smaller hole between two dated segments is rounding.
    least_loss_s: float = 0.5


@dataclass(frozen=True, slots=True)
class ClockSettings:
    """Thresholds for estimating when audio was broadcast from when it was received."""

    # Long enough to see past a stall, and short enough that a clock 200 ppm off drifts only 24 ms.
    window_s: int = 120
    # The most audio that an opening burst can date back.
    max_burst_s: int = 300
    # The opening burst is over once the delay has not fallen by this much for this long.
    burst_fall_s: float = 1.0
    burst_over_after_s: float = 4.0
    # A stall can look like the burst's end, so the burst resumes if the delay falls this early.
    opening_s: float = 30.0
    # Audio counts as faster than real time for this long after the delay has fallen.
    fast_for_s: float = 1.0
    # Audio counts as lost once the delay has stayed this much higher for this long.
    min_loss_s: float = 2.0
    loss_certain_after_s: int = 20
    # A delay that grows more slowly than this is a station's clock running slow.
    max_drift_s_per_s: float = 0.002
    # Segments are polled for and cached, so their arrival varies by this many of their lengths.
    jitter_segments: float = 1.5


LIMITS = Limits()
CLOCK = ClockSettings()
HTTP = HttpSettings()
CONTINUOUS = ContinuousSettings()
COMMAND = CommandSettings()
SEGMENTS = SegmentSettings()
