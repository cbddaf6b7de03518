"""Detects stereo with one channel wired backwards, and inverts the right channel to undo it.

The sum of such channels lacks all that is in the centre, and a mono source cancels completely.

Each short window has a *tilt*: ln(RMS of the difference / RMS of the sum). It is -atanh of the
correlation for channels of equal level, and 0 if they are unrelated or one is dead. Tilt that
speaks against the current polarity, less an allowance, adds up to *evidence*, which never falls
below zero (a CUSUM test). Enough evidence switches the polarity from where the evidence began. So
audio is held back while there is any, and passes untouched if it comes to nothing.

A few notes of very wide stereo can cause a switch too. So an inversion is undone more easily until
further tilt has *confirmed* it.
"""

import math
from collections import deque

import numpy as np

from monitor.audio.frames import FrameView
from monitor.audio.settings import POLARITY
from monitor.base.arrays import Float32s, Float64s, kernel

# A window's running sums: its points, then L + R and L - R, then their squares.
_SUM_COUNT = 5


class PolarityCorrector:
    """Detects stereo with one channel wired backwards, and turns that channel back.

    Up to `hold_s` of audio is held back while that is in doubt. The samples that come out do not
    depend on how they were split into frames. Only audio with two channels is ever changed.
    """

    def __init__(self, hold_s: float = POLARITY.live_hold_s, *, is_enabled: bool = True) -> None:
        self.is_inverted = False
        """Whether the latest audio has an inverted channel."""
        self.inverted_s = 0.0
        """The duration of all the audio that has been corrected."""
        self._hold_s, self._is_enabled = hold_s, is_enabled
        self._evidence = POLARITY.opening_evidence
        self._since_switch_s = self._confirmation = 0.0
        self._tilt_sum, self._sounding_windows = 0.0, 0
        self._held: deque[FrameView] = deque()
        self._restart(0)

    @property
    def waiting_s(self) -> float:
        return (self._received - self._released) / self._rate_hz if self._held else 0.0

    def feed(self, frame: FrameView) -> list[FrameView]:
        """Take over a frame, and return the frames whose polarity is decided."""
        if len(frame.channels) != 2 or not self._is_enabled:
            frames, self.is_inverted = self.release(), False
            return [*frames, frame]
        frames = []
        if frame.shape != self._shape:
            frames = self.release()
            self._restart(frame.shape[0], frame.shape)
        self._weigh(self._tilts_of(frame))
        self._held.append(frame)
        self._received += frame.sample_count
        return frames + self._release_before(self._doubt_from if self._evidence else math.inf)

    def release(self) -> list[FrameView]:
        """Return the held frames at a break in the audio. The polarity outlasts the break."""
        frames = self._release_before(math.inf)
        self._restart(0)
        return frames

    def finish(self) -> list[FrameView]:
        """Return the held frames at the end. Audio too short for a switch is judged whole."""
        is_opposed = self._tilt_sum > POLARITY.whole_file_tilt * self._sounding_windows
        if self._evidence and is_opposed and not self.is_inverted:
            self._switch()
        return self.release()

    def _restart(self, rate_hz: int, shape: tuple[int, str, str] | None = None) -> None:
        """Begin a stretch of one rate and format. Positions count samples from its start."""
        self._rate_hz, self._shape = rate_hz, shape
        # An odd step keeps test tones of round frequencies from aliasing to a constant.
        self._step = rate_hz // POLARITY.points_per_s | 1
        self._received = self._released = self._weighed = self._doubt_from = 0
        self._sums = np.zeros(_SUM_COUNT)
        self._gain = -1 if self.is_inverted else 1
        """The right channel's gain before the first of `_switches`."""
        self._switches: deque[int] = deque()

    def _tilts_of(self, frame: FrameView) -> list[float]:
        """Return the tilts of the windows that the frame completes, with NaN for silence."""
        (left, right), step = frame.channels, self._step
        first = -self._received % step
        if frame.shape[1] != "fltp":  # so that the kernel is compiled for one type only
            left, right = (it[first::step].astype(np.float32) for it in frame.channels)
            first, step = 0, 1
        silent_rms = POLARITY.silent_rms * frame.sample_type.full_scale
        tilts = _tilts(
            left,
            right,
            first,
            step,
            self._sums,
            POLARITY.window_points,
            silent_rms,
            POLARITY.steepest_tilt,
        )
        return tilts.tolist()  # type: ignore[no-any-return]

    def _weigh(self, tilts: list[float]) -> None:
        window = self._step * POLARITY.window_points
        window_s, hold = window / self._rate_hz, round(self._hold_s * self._rate_hz)
        for tilt in tilts:
            self._weighed += window
            if math.isnan(tilt):
                rise = -POLARITY.evidence_lost_per_silent_s
            elif self.is_inverted:
                self._since_switch_s += window_s
                if self._confirmation < POLARITY.evidence_to_confirm:
                    confirming = (tilt - POLARITY.allowance) * window_s
                    self._confirmation = max(self._confirmation + confirming, 0.0)
                rise = -tilt - self._allowance_to_return()
            else:
                self._tilt_sum += tilt
                self._sounding_windows += 1
                rise = tilt - POLARITY.allowance
            if not self._evidence:
                if rise <= 0:
                    continue
                # Part of this window may have been passed on already.
                self._doubt_from = self._weighed
            self._evidence = max(self._evidence + rise * window_s, 0.0)
            self._doubt_from = max(self._doubt_from, self._weighed - hold)
            if self._evidence >= POLARITY.evidence_to_switch:
                self._switch()

    def _allowance_to_return(self) -> float:
        if self._confirmation < POLARITY.evidence_to_confirm:
            return POLARITY.allowance_until_confirmed
        is_lasting = self._since_switch_s > POLARITY.lasting_s
        return POLARITY.allowance if is_lasting else POLARITY.allowance_to_return

    def _switch(self) -> None:
        self.is_inverted = not self.is_inverted
        self._evidence = self._since_switch_s = self._confirmation = 0.0
        self._tilt_sum, self._sounding_windows = 0.0, 0
        if self._doubt_from:
            self._switches.append(self._doubt_from)
        else:  # there is nothing to fade from
            self._gain = -self._gain

    def _release_before(self, position: float) -> list[FrameView]:
        frames = []
        while self._held and (decided := position - self._released) > 0:
            if (frame := self._held[0]).sample_count <= decided:
                self._held.popleft()
            elif frame.source is None:  # it is seconds long, and so would delay a live play
                self._held[0] = frame.part(int(decided), frame.sample_count)
                frame = frame.part(0, int(decided))
            else:
                break
            frames.append(frame)
            if self._switches or self._gain < 0:
                self._correct(frame)
            self._released += frame.sample_count
        return frames

    def _correct(self, frame: FrameView) -> None:
        """Apply the gain to the right channel of the next frame to be released, in place."""
        right, fade = frame.channels[1], POLARITY.fade_s * self._rate_hz
        end = self._released + len(right)
        gains = np.full(len(right), self._gain, np.float32)
        for position in self._switches:
            if position < end:
                first = max(position, self._released)
                progress = np.minimum(np.arange(first - position, end - position) / fade, 1)
                gains[first - self._released :] *= np.cos(np.pi * progress)
        while self._switches and self._switches[0] + fade <= end:
            self._switches.popleft()
            self._gain = -self._gain
        self.inverted_s += int(np.count_nonzero(gains < 0)) / self._rate_hz
        if right.dtype.kind == "f":
            with np.errstate(invalid="ignore"):
                right *= gains
        else:
            _, zero, full_scale = frame.sample_type
            scaled = np.rint(np.subtract(right, zero, dtype=np.float64) * gains)
            # The lowest integer has no opposite.
            right[:] = np.minimum(scaled, np.floor(np.nextafter(full_scale, 0))) + zero


def warm_polarity() -> None:
    """Run the kernel once, so that compiling or loading it does not delay real audio."""
    silence = np.zeros(1, np.float32)
    _tilts(silence, silence, 0, 1, np.zeros(_SUM_COUNT), POLARITY.window_points, 1.0, 1.0)


@kernel
def _tilts(
    left: Float32s,
    right: Float32s,
    first: int,
    step: int,
    sums: Float64s,
    window: int,
    silent_rms: float,
    steepest: float,
) -> Float64s:
    """Add every `step`-th sample to `sums`, and return the tilt of each window that fills."""
    tilts, count = np.empty(len(left) // step // window + 2), 0
    points, mid, side, mid_squares, side_squares = sums[0], sums[1], sums[2], sums[3], sums[4]
    for n in range(first, len(left), step):
        total, difference = np.float64(left[n] + right[n]), np.float64(left[n] - right[n])
        points, mid, side = points + 1, mid + total, side + difference
        mid_squares += total * total
        side_squares += difference * difference
        if points < window:
            continue
        # Variances, so that a constant offset in each channel does not pass for sound.
        mid_power = max(mid_squares - mid * mid / window, 0.0)
        side_power = max(side_squares - side * side / window, 0.0)
        if 4 * window * silent_rms**2 < mid_power + side_power < math.inf:
            tilts[count] = min(max(0.5 * np.log(side_power / mid_power), -steepest), steepest)
        else:
            tilts[count] = math.nan
        count += 1
        points = mid = side = mid_squares = side_squares = 0.0
    sums[0], sums[1], sums[2], sums[3], sums[4] = points, mid, side, mid_squares, side_squares
    return tilts[:count]
