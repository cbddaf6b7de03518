"""Decodes packets to mono samples, on the caller's thread."""

import math
from collections.abc import Iterable
from contextlib import suppress
from itertools import groupby, islice
from operator import attrgetter

import av
import numpy as np

from monitor.audio.frames import layout_of
from monitor.audio.loudness import LoudnessMeter
from monitor.audio.mono import MonoConverter
from monitor.audio.mp3.low_band import LowBandDecoder
from monitor.audio.packets import Coding, Packet
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.settings import DECODING
from monitor.base.arrays import Float32s


class Decoder:
    """Decodes one stream's packets to mono samples at `rate_hz`, across changes of codec.

    A packet that cannot be decoded raises no error. It becomes silence if its duration is known.
    Of most MP3, only the low band is decoded, unless a `loudness` meter needs the whole.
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
        self._needs_whole_band = loudness is not None
        self._low_band: LowBandDecoder | None = None
        self._low_band_due_packets = math.inf
        """The count of decoded packets at which the low band's decoder is tried again."""
        self._previous: list[Packet] = []
        self._converter = MonoConverter(rate_hz, self.polarity, loudness)

    @property
    def decoded_s(self) -> float:
        """The duration of all the audio decoded so far, including what awaits resampling."""
        low_band_s = self._low_band.waiting_s if self._low_band else 0.0
        return self._returned_samples / self._rate_hz + self._converter.waiting_s + low_band_s

    @property
    def codec(self) -> str:
        """A description such as "mp3, 44100 Hz, stereo". Empty until a packet is decoded."""
        context = self._context
        if self._low_band and self.coding:
            return f"mp3, {self.coding.sample_rate_hz} Hz, {layout_of(self.coding.channels)}"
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
        for coding, group in groupby(packets, attrgetter("coding")):
            if coding != self.coding:
                blocks += self._drained()
                self._begin(coding)
            while some := list(islice(group, self._group_size)):
                blocks += (
                    self._decode_low_band(some) if self._low_band else self._decode_whole(some)
                )
        return self._join(blocks)

    @property
    def _group_size(self) -> int:
        return DECODING.low_band_packets if self._low_band else DECODING.packets_together

    def _decode_low_band(self, packets: list[Packet]) -> list[Float32s]:
        """Decode packets, and hand over to FFmpeg at any that the low band's decoder cannot."""
        assert self._low_band is not None
        count = self._low_band.decode(packets)
        self.decoded_packets += count
        self._remember(packets[:count])
        if count == len(packets):
            return self._drained() if self._low_band.waiting_s > DECODING.low_band_block_s else []
        blocks = self._drained()
        self._postpone_low_band()
        self._reopen_context(packets[0].coding)
        for first in range(count, len(packets), DECODING.packets_together):
            blocks += self._decode_whole(packets[first : first + DECODING.packets_together])
        return blocks

    def _decode_whole(self, packets: list[Packet]) -> list[Float32s]:
        frames = self._decode_together(packets)
        blocks = self._converted(frames) if frames else self._decode_singly(packets)
        self._remember(packets)
        if self.decoded_packets >= self._low_band_due_packets:
            blocks += self._drained()
            self._try_low_band(packets[0].coding)
        return blocks

    def _begin(self, coding: Coding) -> None:
        self.coding, self._previous, self._low_band_due_packets = coding, [], math.inf
        if LowBandDecoder.suits(coding, self._rate_hz) and not self._needs_whole_band:
            self._try_low_band(coding)
        else:
            self._reopen_context(coding)

    def _try_low_band(self, coding: Coding) -> None:
        """Go on with the low band's decoder, if it can decode the packets before."""
        low_band = LowBandDecoder(coding)
        if not self._previous or low_band.decode(self._previous) == len(self._previous):
            low_band.drain()
            self._context, self._low_band = None, low_band
        self._postpone_low_band()

    def _postpone_low_band(self) -> None:
        self._low_band_due_packets = self.decoded_packets + DECODING.low_band_retry_packets

    def _reopen_context(self, coding: Coding) -> None:
        """Go on with a new FFmpeg decoder, which first decodes the packets before again."""
        self._context, self._low_band = open_context(coding), None
        for packet in self._previous:
            self._frames_of(packet)

    def _remember(self, packets: list[Packet]) -> None:
        self._previous = (self._previous + packets)[-DECODING.packets_together :]

    def _decode_together(self, packets: list[Packet]) -> list[av.AudioFrame]:
        """Decode MP3 packets in one call, which costs less. Return nothing if that cannot be."""
        if self._context is None or len(packets) < 2 or packets[0].coding.decoder != "mp3float":
            return []
        with suppress(av.FFmpegError, ValueError):
            frames = self._context.decode(av.Packet(b"".join([it.data for it in packets])))
            if len(frames) == len(packets):
                self.decoded_packets += len(packets)
                return frames
        self._reopen_context(packets[0].coding)  # FFmpeg does not say which packet was damaged
        return []

    def _decode_singly(self, packets: list[Packet]) -> list[Float32s]:
        blocks: list[Float32s] = []
        frames: list[av.AudioFrame] = []
        for packet in packets:
            if (own := self._frames_of(packet)) is not None:
                frames += own
                self.decoded_packets += 1
            elif packet.duration_s:
                blocks += self._converted(frames) + self._converter.silence(packet.duration_s)
                frames = []
        return blocks + self._converted(frames)

    def _frames_of(self, packet: Packet) -> list[av.AudioFrame] | None:
        """Decode one packet, or return None if it is damaged."""
        try:
            return self._context.decode(av.Packet(packet.data)) if self._context else None
        except (av.FFmpegError, ValueError):
            return None

    def _converted(self, frames: list[av.AudioFrame]) -> list[Float32s]:
        try:
            return self._converter.convert(frames)
        except (av.FFmpegError, ValueError):  # a damaged header can state an impossible layout
            return []

    def drain(self) -> Float32s:
        """Return the buffered samples early. Decoding can continue with unchanged results."""
        return self._join(self._drained())

    def flush(self) -> Float32s:
        """Return all remaining samples at the end of the stream, with the resampler's tail."""
        return self._join(self._drained() + self._converter.flush())

    def _drained(self) -> list[Float32s]:
        if self._low_band is None:
            return self._converter.drain()
        view = self._low_band.drain()
        return self._converter.convert_now(view) if view else []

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
