"""Generated music with a known tempo and key, in several styles."""

import numpy as np

from monitor.cli.demo.composer import RATE_HZ, samples_in
from monitor.recognition.music.key import KEYS

_SCALES = {"major": (0, 2, 4, 5, 7, 9, 11), "minor": (0, 2, 3, 5, 7, 8, 10)}
# The degree of the scale on which each bar's chord is built.
_PROGRESSIONS = {
    "major": ((0, 3, 4, 0), (0, 5, 3, 4), (0, 4, 5, 3), (0, 1, 4, 0), (0, 0, 3, 4)),
    "minor": ((0, 3, 4, 0), (0, 5, 3, 4), (0, 6, 5, 4), (0, 0, 3, 4), (0, 5, 6, 0)),
}


def piece(seed, length_s=40):
    """Return the audio, its tempo in BPM and its key. The seed chooses the key, and much else."""
    random = np.random.default_rng([3, seed])
    key, bpm = KEYS[seed % 24], random.uniform(65, 180)
    mode, beat_s = key.split()[1], 60 / bpm
    scale, progression = list(_SCALES[mode]), _PROGRESSIONS[mode][random.integers(5)]
    scale[6] = 11 if random.random() < 0.5 else scale[6]  # harmonic minor
    tonic_hz = 130.81 * 2 ** ((seed % 12 + random.uniform(-0.25, 0.25)) / 12)
    beats, has_drums = random.choice([4, 4, 4, 3]), random.random() < 0.7
    strengths = random.uniform(0.3, 1, 6) / np.arange(1, 7) ** random.uniform(1, 2)
    mix, melody = np.zeros(samples_in(length_s + 3 * beats * beat_s)), 7

    def add(at_s, sound):
        mix[samples_in(at_s) :][: len(sound)] += sound

    def note(at_s, held_s, degree, gain):
        time_s = np.arange(samples_in(held_s)) / RATE_HZ
        phase = 2 * np.pi * tonic_hz * 2 ** (degree // 7 + scale[degree % 7] / 12) * time_s
        tone = sum(it * np.sin(n * phase) for n, it in enumerate(strengths, 1))
        add(at_s, gain * tone * np.minimum(time_s / 0.01, 1) * (1 - time_s / held_s))

    for beat in range(int(length_s / beat_s)):
        at_s, chord = beat * beat_s, progression[beat // beats % 4]
        for step in (0, 2, 4) * int(beat % beats == 0):
            note(at_s, beats * beat_s, chord + step, 0.4)
        note(at_s, beat_s, chord - 7, 0.6)
        for part in range(parts := random.integers(1, 3)):
            melody = int(np.clip(melody + random.integers(-2, 3), 5, 15))
            note(at_s + part * beat_s / parts, beat_s / parts, melody, 0.5)
        hiss = random.standard_normal(samples_in(0.08))
        add(at_s, has_drums * 0.4 * hiss * np.linspace(1, 0, len(hiss)) ** 3)
    audio = mix[: samples_in(length_s)]
    return (0.1 * audio / audio.std()).astype(np.float32), bpm, key


def is_same_tempo(found_bpm, true_bpm):
    """Whether it is within 2 % of the true one, its half or its double."""
    return any(abs((found_bpm or 0) / (true_bpm * it) - 1) <= 0.02 for it in (0.5, 1, 2))


def transposed(key, semitones):
    mode, tonic = divmod(KEYS.index(key), 12)
    return KEYS[12 * mode + (tonic + semitones) % 12]
