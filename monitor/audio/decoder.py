"""Decodes packets to mono samples, on the caller's thread."""

from collections.abc import Iterable

import av
import numpy as np

from monitor.audio.loudness import LoudnessMeter
from monitor.audio.mono import MonoConverter
from monitor.audio.packets import Coding, Packet
from monitor.audio.polarity import PolarityCorrector
from monitor.base.arrays import Float32s


class Decoder:
    """Decodes one stream's packets to mono samples at `rate_hz`, across changes of codec.

    A packet that cannot be decoded raises no error. It becomes silence if its duration is known.
    """

    def __init__(
        self,
        rate_hz: int,
        polarity: PolarityCorrector | None = None,
        loudness: LoudnessMeter | None = None,
    ) -> None:
        self.polarity = polarity or PolarityCorrector()
        self.coding: Coding | None = None
        self.decoded_packets = 0
        self._rate_hz = rate_hz
        self._returned_samples = 0
        self._context: av.AudioCodecContext | None = None
        self._converter = MonoConverter(rate_hz, self.polarity, loudness)

    @property
    def decoded_s(self) -> float:
        """The duration of all the audio decoded so far, including what awaits resampling."""
        return self._returned_samples / self._rate_hz + self._converter.waiting_s

    @property
    def codec(self) -> str:
        """A description such as "mp3, 44100 Hz, stereo". Empty until a packet is decoded."""
        context = self._context
        if context is None or not self.decoded_packets:
            return ""
        name = (context.name.startswith("aac") and context.profile) or context.name.removesuffix(
            "float"
        )
        return (
            f"{'aac' if name == 'LC' else name.lower()}, {context.rate} Hz, {context.layout.name}"
        )

    def decode(self, packets: Iterable[Packet]) -> Float32s:
        """Return the samples that are ready. Up to a block stays buffered for resampling."""
        blocks: list[Float32s] = []
        for packet in packets:
            if packet.coding != self.coding:
                self.coding, self._context = packet.coding, open_context(packet.coding)
            try:
                if self._context is None:
                    raise ValueError("no decoder")
                for frame in self._context.decode(av.Packet(packet.data)):
                    blocks += self._converter.convert(frame)
                self.decoded_packets += 1
            except (av.FFmpegError, ValueError):
                if packet.duration_s:
                    blocks += self._converter.silence(packet.duration_s)
        return self._join(blocks)

    def drain(self) -> Float32s:
        """Return the buffered samples early. Decoding can continue with unchanged results."""
        return self._join(self._converter.drain())

    def flush(self) -> Float32s:
        """Return all remaining samples at the end of the stream, with the resampler's tail."""
        return self._join(self._converter.flush())

    def _join(self, blocks: list[Float32s]) -> Float32s:
        samples = np.concatenate(blocks) if blocks else np.empty(0, np.float32)
        self._returned_samples += len(samples)
        return samples


def open_context(coding: Coding) -> av.AudioCodecContext | None:
    """Open a single-threaded FFmpeg decoder, or return None if FFmpeg rejects the coding."""
    try:
        context = av.CodecContext.create(coding.decoder, "r")
        assert isinstance(context, av.AudioCodecContext)
        context.thread_count = 1
        if coding.decoder.startswith("pcm_"):  # its packets are bare samples
            context.sample_rate, context.layout = coding.sample_rate_hz, f"{coding.channels}c"
        if coding.extradata:
            context.extradata = coding.extradata
        context.open()
    except (av.FFmpegError, ValueError):
        return None
    return context
