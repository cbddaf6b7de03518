"""Kernels check no bounds, so these tests run them once with Numba's checks."""

import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

from monitor.recognition.fingerprint.peaks import Peaks
from monitor.recognition.matching.salience import salience_ranks
from tests.support.commands import REPOSITORY


def test_a_lone_peak_has_the_first_rank_at_every_frequency_that_a_track_stores():
    zero = np.zeros(1, np.uint8)
    freqs_hz = np.arange(35, 3700, 1 / 8, dtype=np.float32)[:, None]
    assert {salience_ranks(Peaks(np.zeros(1), it, zero, zero), 0)[0] for it in freqs_hz} == {0}


@pytest.mark.long
def test_recognition_reads_and_writes_nothing_outside_its_arrays(tmp_path):
    checked = {"NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path / "kernels")}
    options = "-q", "-m", "not long", "-p", "no:cacheprovider", f"--basetemp={tmp_path / 'tests'}"
    command = [sys.executable, "-m", "pytest", *options, Path(__file__).parent]
    done = subprocess.run(
        command, env=os.environ | checked, cwd=REPOSITORY, capture_output=True, text=True
    )
    assert done.returncode == 0, done.stdout
