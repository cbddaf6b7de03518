"""Tuning values for framing, decoding and measuring audio."""

from dataclasses import dataclass


@dataclass(frozen=True, slots=True)
class FramingSettings:
    """Thresholds for finding where audio frames start in a stream's bytes."""

    # A frame header occurs by chance every few kilobytes. This many alike in a row do not.
    frames_to_lock: int = 4
    # A transport stream's track is absent once others have gone on for this long without it.
    absent_track_s: float = 1.5
    # A title that is stamped further ahead than this has a wrong time, and is shown at once.
    longest_title_wait_s: float = 60.0
    # A unit that states a larger size is garbage. A fragment of MP4 may hold video too.
    max_unit_bytes: int = 32 << 20
    # Headers and tags are parsed up to this size, which leaves room for a picture.
    max_header_bytes: int = 1 << 20
    max_fragment_packets: int = 100_000
    # Garbage is searched this much at a time, which keeps the search linear in its length.
    marker_search_bytes: int = 4096
    # A stream has few different frame headers, and this many are remembered.
    most_known_headers: int = 128
    # PCM is cut into packets of this length. Shorter ones would cost more calls.
    pcm_packet_s: float = 0.1


@dataclass(frozen=True, slots=True)
class DecodingSettings:
    """Block sizes and tolerances for decoding audio and measuring its level."""

    # Files are read in blocks of this size, which bounds the samples in memory.
    read_bytes: int = 1 << 16
    # Resampling frame by frame would cost more in calls than in arithmetic.
    resampled_block_samples: int = 1 << 15
    # Likewise for the low band of MP3. A live station's batch is shorter, and so takes one call.
    low_band_block_s: float = 3.0
    # After a frame that only FFmpeg can decode, FFmpeg goes on for about a minute.
    low_band_retry_packets: int = 2400
    # Packets are decoded and converted this many at a time. MP3 refers back less far.
    packets_together: int = 32
    # The low band's decoder takes more, so that a live station's turn is one call.
    low_band_packets: int = 128
    # Float formats can hold any value. No real audio is this many times full scale.
    loudest_sample: float = 64.0
    # A damaged packet can claim any length, so only one shorter than this is replaced by silence.
    longest_lost_packet_s: float = 1.0
    # Seeking is imprecise, so a file's stated length must exceed a limit by this much to be tested.
    seek_margin_s: float = 1.0
    # The resolution with which the start and the end of silence are timed.
    level_window_s: float = 0.25


@dataclass(frozen=True, slots=True)
class PolaritySettings:
    """Thresholds for deciding that one channel of stereo audio is wired backwards.

    Stored peaks of wide stereo depend on these values: a lower bar would change more of them.
    """

    # Only about this many samples a second are examined, in windows of about 40 ms.
    points_per_s: int = 1100
    window_points: int = 44
    # -75 dBFS. The correlation of anything quieter says nothing about the programme.
    silent_rms: float = 10 ** (-75 / 20)
    # A mono source has an infinite tilt. At this limit, it switches the polarity in half a second.
    steepest_tilt: float = 3.0
    # A correlation of -0.4. Orchestral music can stay at -0.35 for a minute, and pass it briefly.
    allowance: float = 0.42
    evidence_to_switch: float = 1.2
    # Until this much more has followed a switch, a correlation above -0.1 speaks against it.
    evidence_to_confirm: float = 0.6
    allowance_until_confirmed: float = -0.1
    # An inverted ad is soon over, so a correlation of +0.1 speaks for its end. After this much
    # sound, the fault is the station's, and ending it takes as much as beginning it did.
    allowance_to_return: float = 0.1
    lasting_s: float = 120.0
    # Pauses say nothing, but must not keep audio held back for ever.
    evidence_lost_per_silent_s: float = 0.05
    # Any evidence holds the audio back, so that a switch can reach back to the first sample.
    opening_evidence: float = 0.05
    # A correlation of -0.46. Audio that ends before it has switched is inverted above this mean.
    whole_file_tilt: float = 0.5
    # How far back a switch can reach. Holding delays a live play. A correlation of -0.5 takes 9 s.
    live_hold_s: float = 3.0
    file_hold_s: float = 15.0
    # The right channel's gain moves between 1 and -1 over this time, so that there is no click.
    fade_s: float = 0.01


FRAMING = FramingSettings()
DECODING = DecodingSettings()
POLARITY = PolaritySettings()
