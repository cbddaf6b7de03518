"""Gives the samples of decoded frames as arrays, whichever decoder they are from."""

from typing import Any, NamedTuple, Self

import av
import numpy as np
from numpy.typing import NDArray

from monitor.base.arrays import Float32s


class SampleType(NamedTuple):
    """How one of FFmpeg's sample formats stores a sample."""

    dtype: type[np.generic]
    zero: int
    full_scale: float


_PACKED_TYPES = {
    "flt": SampleType(np.float32, 0, 1.0),
    "dbl": SampleType(np.float64, 0, 1.0),
    "u8": SampleType(np.uint8, 1 << 7, 2.0**7),
    "s16": SampleType(np.int16, 0, 2.0**15),
    "s32": SampleType(np.int32, 0, 2.0**31),
    "s64": SampleType(np.int64, 0, 2.0**63),
}
_TYPES = _PACKED_TYPES | {f"{name}p": it for name, it in _PACKED_TYPES.items()}


class FrameView(NamedTuple):
    """A decoded audio frame, with each channel's samples as a NumPy array."""

    channels: list[NDArray[Any]]
    """An array for each channel of mono or stereo. Empty for more channels."""
    sample_count: int
    shape: tuple[int, str, str]
    """Its rate in Hz, its sample format and its layout."""
    source: av.AudioFrame | None = None
    """The frame that the arrays are a view of, if FFmpeg decoded it."""

    @property
    def sample_type(self) -> SampleType:
        return _TYPES[self.shape[1]]

    @property
    def frame(self) -> av.AudioFrame:
        if self.source is not None:
            return self.source
        frame = av.AudioFrame.from_ndarray(np.stack(self.channels), *self.shape[1:])
        frame.sample_rate = self.shape[0]
        return frame

    def part(self, first: int, end: int) -> Self:
        """Return a view of some of the samples. Only a view without a `source` has parts."""
        channels = [channel[first:end] for channel in self.channels]
        return self._replace(channels=channels, sample_count=end - first)

    @classmethod
    def of(cls, frame: av.AudioFrame) -> Self:
        layout, sample_format, count = frame.layout, frame.format.name, frame.samples
        planes: Any = frame.planes
        dtype = _TYPES[sample_format].dtype
        channels: list[NDArray[Any]]
        if layout.nb_channels > 2:
            channels = []
        elif len(planes) == layout.nb_channels:
            channels = [np.frombuffer(it, dtype, count) for it in planes]
        else:
            both = np.frombuffer(planes[0], dtype, 2 * count)
            channels = [both[::2], both[1::2]]
        return cls(channels, count, (frame.sample_rate, sample_format, layout.name), frame)

    @classmethod
    def of_channels(cls, channels: Float32s, rate_hz: int) -> Self:
        """Return a view of mono or stereo samples, which have the shape (channels, samples)."""
        shape = rate_hz, "fltp", layout_of(len(channels))
        return cls(list(channels), channels.shape[1], shape)


def layout_of(channel_count: int) -> str:
    return "mono" if channel_count == 1 else "stereo"
