"""Decodes a stream's MP3 packets to the samples of their low band."""

import numpy as np

from monitor.audio.frames import FrameView
from monitor.audio.mp3.bitstream import Spectra, SpectrumReader
from monitor.audio.mp3.synthesis import DECIMATION, Synthesizer
from monitor.audio.mp3.tables import RATES_HZ, granule_tables, short_block_order
from monitor.audio.packets import Coding, Packet

# Resampled to this rate or a lower one, the low band gives the same samples as the whole band.
_HIGHEST_TARGET_HZ = 8000
_FRAME_SAMPLES = 1152 // DECIMATION


class LowBandDecoder:
    """Decodes the lowest quarter of an MP3 stream's band, in half the time that FFmpeg takes."""

    def __init__(self, coding: Coding) -> None:
        self._waiting_samples = 0
        self._waiting: list[Spectra] = []
        self._rate_hz = coding.sample_rate_hz // DECIMATION
        self._reader = SpectrumReader(granule_tables(coding.sample_rate_hz), coding.channels)
        self._synthesizer = Synthesizer(short_block_order(coding.sample_rate_hz), coding.channels)

    @staticmethod
    def suits(coding: Coding, target_hz: int) -> bool:
        """Return whether it can decode this coding for a resampler to `target_hz`.

        An MP3 coding has a rate only if it is from frame headers, and so has a frame to a packet.
        """
        is_known = coding.decoder == "mp3float" and coding.sample_rate_hz in RATES_HZ
        return is_known and target_hz <= _HIGHEST_TARGET_HZ

    @property
    def waiting_s(self) -> float:
        return self._waiting_samples / self._rate_hz

    def decode(self, packets: list[Packet]) -> int:
        """Decode packets, and return how many it could. If that is not all, it cannot go on."""
        spectra = self._reader.read([packet.data for packet in packets])
        self._waiting.append(spectra)
        self._waiting_samples += spectra.frame_count * _FRAME_SAMPLES
        return spectra.frame_count

    def drain(self) -> FrameView | None:
        """Return the samples of the packets since the last call, if there were any."""
        waiting, self._waiting = self._waiting, []
        if not self._waiting_samples:
            return None
        self._waiting_samples = 0
        spectra = waiting[0]
        if len(waiting) > 1:
            spectra = Spectra(*(np.concatenate(it, axis=1) for it in zip(*waiting, strict=True)))
        return FrameView.of_channels(self._synthesizer.feed(spectra), self._rate_hz)


def warm_low_band() -> None:
    """Run the kernels once, so that compiling or loading them does not delay real audio."""
    coding = Coding("mp3float", min(RATES_HZ), 2)
    decoder = LowBandDecoder(coding)
    decoder.decode([Packet(coding, bytes(64))])
    decoder.drain()
