"""Gives the samples of FFmpeg's decoded frames as arrays."""

from typing import Any, NamedTuple

import av
import numpy as np
from numpy.typing import NDArray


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


class FrameView:
    """A decoded audio frame, with each channel's samples as a NumPy array."""

    __slots__ = ("channels", "frame", "sample_count", "sample_type", "shape")

    def __init__(self, frame: av.AudioFrame) -> None:
        layout, sample_format = frame.layout, frame.format.name
        self.frame, self.sample_count = frame, frame.samples
        self.shape = frame.sample_rate, sample_format, layout.name
        """Its rate in Hz, its sample format and its layout."""
        self.sample_type = _TYPES[sample_format]
        self.channels: list[NDArray[Any]] = []
        """An array for each channel of mono or stereo. Empty for more channels."""
        if (count := layout.nb_channels) > 2:
            return
        planes: Any = frame.planes
        dtype = self.sample_type.dtype
        if len(planes) == count:
            self.channels = [np.frombuffer(it, dtype, self.sample_count) for it in planes]
        else:
            both = np.frombuffer(planes[0], dtype, 2 * self.sample_count)
            self.channels = [both[::2], both[1::2]]
