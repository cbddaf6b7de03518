"""Decoded frames of any rate and layout to mono samples at one rate."""

import av
import numpy as np

from monitor.arrays import Float32s

# Resampling frame by frame would cost more in calls than in arithmetic.
_BLOCK_SAMPLES = 8192
# Resampling costs nearly as much as decoding, and peaks need no filter as long as the default.
_FILTER = {"filter_size": "18", "kaiser_beta": "6"}
# Float formats can hold anything. Nothing audible is this far over full scale.
_LOUDEST_SAMPLE = 64.0
_CHANNEL_GAIN = np.float32(0.5**0.5)  # as in FFmpeg's own mix


class MonoConverter:
    """Follows changes of rate, channels and sample format without losing or adding time."""

    def __init__(self, rate_hz: int) -> None:
        self._rate_hz = rate_hz
        self._source_rate_hz: int
        self._fifo: av.AudioFifo
        self._begin()

    @property
    def waiting_s(self) -> float:
        """Audio taken in but not yet given out."""
        waiting = self._fifo.samples
        return waiting / self._source_rate_hz if waiting else 0.0

    def convert(self, frame: av.AudioFrame) -> list[Float32s]:
        frame.pts = None
        blocks = [] if frame.sample_rate == self._source_rate_hz else self.flush()
        try:
            self._fifo.write(frame)
        except ValueError:  # the layout or the sample format has changed
            blocks += self.flush()
            self._fifo.write(frame)
        self._source_rate_hz = frame.sample_rate
        if self._fifo.samples >= _BLOCK_SAMPLES:
            blocks += self.drain()
        return blocks

    def drain(self) -> list[Float32s]:
        """What waits for its block to fill. The samples are the same wherever this is called."""
        rest = self._fifo.read()
        return [] if rest is None else self._resample(_mixed_down(rest))

    def silence(self, duration_s: float) -> list[Float32s]:
        """Stand in for audio that was lost, so that what follows keeps its time."""
        return [*self.flush(), np.zeros(round(duration_s * self._rate_hz), np.float32)]

    def flush(self) -> list[Float32s]:
        if not self._source_rate_hz:
            return []
        blocks = self.drain() + self._resample(None)
        self._begin()
        return blocks

    def _begin(self) -> None:
        self._source_rate_hz = 0
        self._fifo = av.AudioFifo()
        # By default every resampler starts threads of its own.
        self._resampler = av.AudioResampler(
            "flt", "mono", self._rate_hz, options=_FILTER, threads=1
        )

    def _resample(self, frame: av.AudioFrame | None) -> list[Float32s]:
        return [_samples(block) for block in self._resampler.resample(frame) if block is not None]


def _mixed_down(frame: av.AudioFrame) -> av.AudioFrame:
    """FFmpeg would resample both channels and only then mix them, with buffers for each."""
    if frame.format.name != "fltp" or frame.layout.name != "stereo":
        return frame
    mono = av.AudioFrame("flt", "mono", frame.samples)
    mono.sample_rate = frame.sample_rate
    (mix,), (left, right) = _channels(mono), _channels(frame)
    with np.errstate(all="ignore"):
        np.add(left, right, out=mix)
        mix *= _CHANNEL_GAIN
    return mono


def _channels(frame: av.AudioFrame) -> list[Float32s]:
    return [np.frombuffer(plane, np.float32, frame.samples) for plane in frame.planes]  # type: ignore[call-overload]


def _samples(frame: av.AudioFrame) -> Float32s:
    (samples,) = _channels(frame)
    if np.vdot(samples, samples) <= _LOUDEST_SAMPLE**2:  # false for anything that is not finite
        return samples
    return np.nan_to_num(samples).clip(-_LOUDEST_SAMPLE, _LOUDEST_SAMPLE)
