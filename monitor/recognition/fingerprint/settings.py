"""Tuning values for picking peaks and hashing them.

Catalogs store peaks and not audio, so `PEAKS` must keep matching what users have stored. The values
in `HASHES` may change: the index records them, and is rebuilt from the stored peaks when they
differ. The field names of both are part of that record.
"""

from dataclasses import dataclass
from typing import NamedTuple


class PeakSettings(NamedTuple):
    """Parameters for computing a spectrogram, and for picking and ranking its peaks."""

    sample_rate_hz: int = 8000
    window_samples: int = 2048
    hop_samples: int = 256
    lowest_hz: float = 35.0
    highest_hz: float = 3700.0
    floor_dbfs: float = -90.0
    # Cells further than this below the loudest frequency at that time are encoder artefacts.
    dynamic_range_db: float = 65.0
    # A peak is the highest cell this far to either side.
    reach_frames: int = 3
    reach_bins: int = 3
    # A peak exceeds its bin's level `reach_frames` earlier or later by this much. The ripples of a
    # steady tone mark no reproducible time.
    least_swell_db: float = 0.05
    # Prominence is the height above the mean of this many bins to either side.
    surround_bins: int = 20
    # strength = prominence + level_weight * (level + tilt_db_per_octave * octave)
    level_weight: float = 1.3
    tilt_db_per_octave: float = 3.0
    # A peak's rank counts the stronger peaks this far to either side.
    rank_reach_s: float = 0.5
    # Peaks below these ranks are kept. A stream keeps more, as other sound may outrank the track.
    track_rank_limit: int = 30
    stream_rank_limit: int = 200


class HashSettings(NamedTuple):
    """How an audio fingerprint hash is made from three nearby peaks of a spectrogram."""

    # A target lies within these delays after its anchor, and within this interval of it.
    nearest_target_s: float = 0.06
    furthest_target_s: float = 1.2
    widest_interval_octaves: float = 2.0
    # Held notes match everywhere, so no two peaks of a triplet lie closer than this.
    least_interval_octaves: float = 0.03
    # Targets are chosen by rank + this * seconds ahead.
    ranks_per_second_ahead: float = 3.0
    interval_steps_per_octave: float = 60.0
    delay_step_s: float = 0.09
    # Delay steps widen as log(1 + w * t) / w, since a speed change moves a far target further.
    delay_widening_per_s: float = 0.8
    pitch_steps_per_octave: float = 400.0
    # A track's peaks below this rank are hashed, each with every pair of this many targets.
    track_rank_limit: int = 14
    track_fan: int = 3
    # Noise hardly ever peaks this far above its surroundings.
    telling_prominence_db: int = 15
    # A track is indexed only where the surrounding seconds have such peaks at this many pitches.
    least_telling_pitches: int = 4


@dataclass(frozen=True, slots=True)
class DistinctnessSettings:
    """Thresholds that separate recognisable sound from noise, steady tones and hum.

    The index does not record these, so a change affects only segments that are built afterwards.
    """

    # Peaks are counted in time slots of this length, and this many slots to either side.
    slot_s: float = 1.0
    reach_slots: int = 3
    # Pitches are counted in semitones.
    bands_per_octave: int = 12
    # A frequency cell of this width is a steady tone if it has peaks in this share of the slots.
    steady_cell_hz: float = 2.0
    steady_share: float = 0.8
    # A track is a hum if this share of its peaks are harmonics of one fundamental.
    harmonic_share: float = 0.85
    # Almost any frequency lies near a harmonic of a lower fundamental than this.
    lowest_fundamental_hz: float = 20.0
    # The fundamental's error multiplies, so a harmonic's tolerance grows with its frequency.
    harmonic_tolerance_hz: float = 0.5
    harmonic_tolerance_per_hz: float = 0.0003
    # The test for hum samples at most this many peaks, which bounds its cost.
    sampled_peaks: int = 100
    # A track of up to this length needs prominent peaks at only this many pitches, which noise
    # still lacks. Peaks of the lesser prominence may make up the rest.
    brief_s: float = 4.0
    least_brief_pitches: int = 2
    lesser_prominence_db: int = 10
    # One with no peak that stands out this much is noise, which needs peaks at this many pitches.
    # A beep stands out more, and is like every other beep.
    most_noise_prominence_db: int = 20
    least_noise_pitches: int = 10


@dataclass(frozen=True, slots=True)
class BatchSettings:
    """How many seconds of audio the recogniser takes at a time."""

    # About 2 s. Shorter batches announce a play sooner, and cost more.
    frames: int = 64
    # Stored peaks have no announcement to delay, so their batches are this many times as long.
    offline_factor: int = 3


PEAKS = PeakSettings()
HASHES = HashSettings()
DISTINCTNESS = DistinctnessSettings()
BATCHES = BatchSettings()
SAMPLE_RATE_HZ = PEAKS.sample_rate_hz
