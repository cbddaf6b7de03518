"""Decodes a stream's MP3 packets to frames of their low band."""

import av

from monitor.audio.mp3.bitstream import SpectrumReader
from monitor.audio.mp3.synthesis import DECIMATION, Synthesizer
from monitor.audio.mp3.tables import RATES_HZ, granule_tables, short_block_order
from monitor.audio.packets import Coding, Packet

# Resampled to this rate or a lower one, the low band gives the same samples as the whole band.
_HIGHEST_TARGET_HZ = 8000


class LowBandDecoder:
    """Decodes the lowest quarter of an MP3 stream's band, in half the time that FFmpeg takes."""

    def __init__(self, coding: Coding) -> None:
        self.layout = "mono" if coding.channels == 1 else "stereo"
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

    def decode(self, packets: list[Packet]) -> tuple[list[av.AudioFrame], int]:
        """Return the audio, and how many packets it is of. If not of all, it cannot go on."""
        spectra = self._reader.read([packet.data for packet in packets])
        if not spectra.frame_count:
            return [], 0
        frame = av.AudioFrame.from_ndarray(self._synthesizer.feed(spectra), "fltp", self.layout)
        frame.sample_rate = self._rate_hz
        return [frame], spectra.frame_count


def warm_low_band() -> None:
    """Run the kernels once, so that compiling or loading them does not delay real audio."""
    coding = Coding("mp3float", min(RATES_HZ), 2)
    LowBandDecoder(coding).decode([Packet(coding, bytes(64))])
