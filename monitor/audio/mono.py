"""Converts decoded frames of any rate and layout to mono samples at one rate."""

from collections.abc import Iterable

import av
import numpy as np

from monitor.audio.frames import FrameView
from monitor.audio.loudness import LoudnessMeter
from monitor.audio.polarity import PolarityCorrector
from monitor.audio.resampling import KAISER_BETA, USUAL_RATES_HZ, ZERO_CROSSINGS, Resampler
from monitor.audio.settings import DECODING
from monitor.base.arrays import Float32s

_FILTER = {"filter_size": str(ZERO_CROSSINGS), "kaiser_beta": str(KAISER_BETA)}
# The gains of FFmpeg's own downmix. A mono channel is passed as both left and right.
_GAIN_BY_LAYOUT = {"mono": 0.5, "stereo": 0.5**0.5}


class MonoConverter:
    """Downmixes and resamples frames to mono at `rate_hz`.

    The input may change its rate, channels or sample format without losing or adding time.
    It passes through `polarity` first, so that an inverted channel does not cancel the other.
    A `loudness` meter is given the channels as they were decoded.
    """

    def __init__(
        self, rate_hz: int, polarity: PolarityCorrector, loudness: LoudnessMeter | None = None
    ) -> None:
        self._rate_hz = rate_hz
        self._polarity, self._loudness = polarity, loudness
        self._shape: tuple[int, str, str] | None = None
        self._resampler: Resampler | av.AudioResampler | None = None
        self._fifo = av.AudioFifo()
        self._fifo_rate_hz = 0

    @property
    def waiting_s(self) -> float:
        """The duration of the buffered audio that has not been resampled yet."""
        waiting = self._fifo.samples
        return self._polarity.waiting_s + (waiting / self._fifo_rate_hz if waiting else 0.0)

    def convert(self, frames: Iterable[av.AudioFrame]) -> list[Float32s]:
        """Take frames over, and return the blocks of samples that they complete."""
        blocks: list[Float32s] = []
        for frame in frames:
            frame.pts = None
            try:
                if frame.sample_rate != self._fifo_rate_hz:
                    raise ValueError("the rate has changed")
                self._fifo.write(frame)
            except ValueError:  # or else the layout or the sample format has
                blocks += self.drain()
                self._fifo, self._fifo_rate_hz = av.AudioFifo(), frame.sample_rate
                self._fifo.write(frame)
            if self._fifo.samples >= DECODING.resampled_block_samples:
                blocks += self.drain()
        return blocks

    def drain(self) -> list[Float32s]:
        """Resample the buffered audio, except any whose polarity is still in doubt.

        The samples do not depend on when this is called.
        """
        if not self._fifo.samples or (frame := self._fifo.read()) is None:
            return []
        return self.convert_now(FrameView.of(frame))

    def convert_now(self, view: FrameView) -> list[Float32s]:
        """Convert a frame that is long enough without others. Nothing may be buffered."""
        if self._loudness:
            self._loudness.feed(view)
        return self._resample_all(self._polarity.feed(view))

    def silence(self, duration_s: float) -> list[Float32s]:
        """Flush, and append silence in place of lost audio, so that later audio keeps its time."""
        blocks = self.drain() + self._resample_all(self._polarity.release()) + self._finish()
        if self._loudness:
            self._loudness.add_silence(duration_s)
        return [*blocks, np.zeros(round(duration_s * self._rate_hz), np.float32)]

    def flush(self) -> list[Float32s]:
        """Return the buffered audio and the resampler's tail, at the end of the audio."""
        return self.drain() + self._resample_all(self._polarity.finish()) + self._finish()

    def _resample_all(self, frames: list[FrameView]) -> list[Float32s]:
        return [block for frame in frames for block in self._resample(frame)]

    def _resample(self, view: FrameView) -> list[Float32s]:
        shape, blocks = view.shape, []
        if self._resampler is None or shape != self._shape:
            blocks = self._finish()
            self._shape, self._resampler = shape, self._resampler_for(*shape)
        if isinstance(self._resampler, Resampler):
            channels = view.channels
            samples = self._resampler.feed(channels[0], channels[-1], _GAIN_BY_LAYOUT[shape[2]])
            return [*blocks, _clipped(samples)]
        return blocks + _resample_with_ffmpeg(self._resampler, view.frame)

    def _finish(self) -> list[Float32s]:
        resampler, self._resampler = self._resampler, None
        if isinstance(resampler, Resampler):
            return [_clipped(resampler.finish())]
        return [] if resampler is None else _resample_with_ffmpeg(resampler, None)

    def _resampler_for(
        self, rate_hz: int, sample_format: str, layout: str
    ) -> Resampler | av.AudioResampler:
        is_usual = (
            rate_hz in USUAL_RATES_HZ and sample_format == "fltp" and layout in _GAIN_BY_LAYOUT
        )
        if is_usual and rate_hz > self._rate_hz:
            return Resampler(rate_hz, self._rate_hz)
        # By default every resampler starts threads of its own.
        return av.AudioResampler("flt", "mono", self._rate_hz, options=_FILTER, threads=1)


def _resample_with_ffmpeg(
    resampler: av.AudioResampler, frame: av.AudioFrame | None
) -> list[Float32s]:
    return [_clipped(_channels(it)[0]) for it in resampler.resample(frame) if it is not None]


def _channels(frame: av.AudioFrame) -> list[Float32s]:
    return [np.frombuffer(plane, np.float32, frame.samples) for plane in frame.planes]  # type: ignore[call-overload]


def _clipped(samples: Float32s) -> Float32s:
    """Replace NaN by 0, and clip values that are far beyond full scale."""
    # The comparison is false if any sample is not finite.
    if np.vdot(samples, samples) <= DECODING.loudest_sample**2:
        return samples
    return np.nan_to_num(samples).clip(-DECODING.loudest_sample, DECODING.loudest_sample)
