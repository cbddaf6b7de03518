"""Peak picking, the detection of distinctive sound, and the stored forms of peaks."""

import numpy as np
import pytest

from monitor.base.errors import StorageError
from monitor.recognition.fingerprint.distinctness import is_distinctive
from monitor.recognition.index.track import PackedTrack, pack_peaks
from monitor.store.catalog.peak_format import decode_peaks, encode_peaks
from tests.support.sound import ALPHA, LONG, join, noise, peaks_of, silence, speech, tone


def test_a_note_peaks_at_its_time_and_frequency():
    note = tone(1234.5, 0.3) * np.hanning(4800)
    peaks = peaks_of(join(silence(1), note, silence(1)))
    top = peaks[peaks.rank == 0]
    assert top.time_s == pytest.approx([1.15], abs=0.005)
    assert top.freq_hz == pytest.approx([1234.5], abs=0.2)


def test_loudness_changes_hardly_any_strong_peak():
    loud, quiet = peaks_of(LONG), peaks_of(LONG / 10)
    assert len(loud) / 60 == pytest.approx(30, rel=0.2)
    assert np.isin(loud.time_s[loud.rank < 15].round(3), quiet.time_s.round(3)).mean() > 0.97


@pytest.mark.parametrize(
    "audio",
    [
        noise(1, 30),
        tone(1000, 30) + noise(2, 30) / 50,
        np.sign(tone(120, 30)) / 5 + noise(3, 30) / 50,
    ],
    ids=["noise", "tone", "buzz"],
)
def test_noise_and_tone_are_not_distinctive(audio):
    assert not is_distinctive(peaks_of(audio)).any()


@pytest.mark.parametrize("audio", [ALPHA, speech(1, 10)], ids=["music", "speech"])
def test_music_and_speech_are_distinctive(audio):
    assert is_distinctive(peaks_of(audio)).all()


def test_stored_and_packed_peaks_round_trip_across_a_long_silence():
    peaks = peaks_of(join(ALPHA, silence(70), ALPHA))
    for copy in (
        decode_peaks(encode_peaks(peaks)),
        PackedTrack("", "", 94, pack_peaks(peaks)).unpacked(),
    ):
        assert copy.time_s == pytest.approx(peaks.time_s, abs=0.0006)
        assert copy.freq_hz == pytest.approx(peaks.freq_hz, abs=0.07)
        assert (copy.rank == peaks.rank).all()


@pytest.mark.parametrize("span_s", [(-9, -1), (-3, 2), (5, 9), (11, 83), (30, 40), (90, 200)])
def test_a_part_of_a_packed_track_has_all_its_peaks_between_two_times_and_few_others(span_s):
    track = PackedTrack("", "", 94, pack_peaks(peaks_of(join(ALPHA, silence(70), ALPHA))))
    whole, part = track.unpacked(), track.part(*span_s)
    rows, own = (list(zip(it.time_s, it.freq_hz, it.rank, strict=True)) for it in (whole, part))
    wanted = [row for row in rows if span_s[0] <= row[0] <= span_s[1]]
    assert set(wanted) <= set(own) <= set(rows)
    assert len(own) <= len(wanted) + 128 < len(rows)


def test_version_1_of_stored_peaks_stays_readable():
    stored = bytes.fromhex("01785efb52c628c0c0c8c070f0006f2c83ac060f00253d03b9")
    peaks = decode_peaks(stored)
    assert (peaks.time_s.tolist(), peaks.freq_hz.tolist()) == ([0.5, 70.25], [440.125, 3000.0])
    assert (peaks.rank.tolist(), peaks.prominence_db.tolist()) == ([0, 29], [40, 12])
    with pytest.raises(StorageError, match="newer release"):
        decode_peaks(b"\x02" + stored[1:])
