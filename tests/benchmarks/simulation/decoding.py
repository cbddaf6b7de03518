"""Stands in for all that handles samples. A packet names a stretch of a station's broadcast.

The decoder passes that name on as its "samples", and the picker looks up the stretch's peaks.
"""

import struct
from functools import partial
from types import SimpleNamespace
from unittest.mock import patch

import numpy as np

from monitor.audio.packets import Coding, Packet
from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.fingerprint.picker import Batch
from tests.benchmarks.simulation.programme import Programme, moved
from tests.benchmarks.simulation.settings import STATIONS

_CODING = Coding("simulated")
_STRETCH = struct.Struct("3d")


def packet_of(station: str, from_s: float, length_s: float) -> Packet:
    return Packet(_CODING, _STRETCH.pack(STATIONS.index(station), from_s, length_s), length_s)


def install_decoding(programme: Programme) -> None:
    patch("monitor.daemon.worker.pipeline.Decoder", _Decoder).start()
    patch("monitor.daemon.worker.pipeline.PeakPicker", partial(_Picker, programme)).start()
    patch("monitor.daemon.worker.pipeline.LevelMeter", _LevelMeter).start()
    patch("monitor.daemon.worker.stream_archiver.SoundClassifier", _SoundClassifier).start()


class _Decoder:
    """Counts the packets' time, and returns their contents."""

    codec = _CODING.decoder
    polarity = SimpleNamespace(is_inverted=False)

    def __init__(self, *_options, **_named_options) -> None:
        self.decoded_s, self.decoded_packets = 0.0, 0

    def decode(self, packets):
        self.decoded_s += sum(packet.duration_s for packet in packets)
        self.decoded_packets += len(packets)
        return np.frombuffer(b"".join(packet.data for packet in packets))

    def drain(self):
        return np.empty(0)

    flush = drain


class _Picker:
    """Returns a batch of the programme's peaks for each packet."""

    wanted_s = 1.0

    def __init__(self, programme: Programme, *_options, **_named_options) -> None:
        self._programme, self._heard_s = programme, 0.0

    def feed(self, samples) -> list[Batch]:
        batches = []
        for station_number, from_s, length_s in _STRETCH.iter_unpack(samples):
            station = STATIONS[int(station_number)]
            peaks = self._programme.aired_peaks(station, from_s, from_s + length_s)
            batches.append(Batch(moved(peaks, self._heard_s - from_s), self._heard_s + length_s))
            self._heard_s += length_s
        return batches

    def finish(self) -> Batch:
        return Batch(Peaks.empty(), self._heard_s)


class _LevelMeter:
    """Hears no dead air."""

    level_dbfs, quiet_s, quiet_since_s, sound_since_s = -20.0, 0.0, 0.0, 0.0

    def __init__(self, *_options) -> None:
        pass

    def feed(self, samples) -> None:
        pass


class _SoundClassifier:
    """Labels no second as speech or music."""

    def __init__(self, *_options) -> None:
        pass

    def feed(self, samples) -> list:
        return []

    def finish(self) -> list:
        return []
