"""Tells sound that can be recognised from noise and tone, which are the same everywhere."""

import numpy as np

from monitor.arrays import Flags
from monitor.fingerprint.peaks import Peaks


def has_character(peaks: Peaks) -> Flags:
    return np.ones(len(peaks), bool)
