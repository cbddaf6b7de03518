"""Computes a file's Chromaprint fingerprint with the program `fpcalc`."""

import re
import shutil
import subprocess
from pathlib import Path

import numpy as np

from monitor.audio.files import open_file, read_audio
from monitor.base.errors import AudioError, MonitorError
from monitor.jobs.enrich.settings import CHROMAPRINT


def find_fpcalc() -> str:
    """Return the program's path, or raise MonitorError with how to install it."""
    if path := shutil.which("fpcalc"):
        return path
    raise MonitorError(
        "this needs Chromaprint's program fpcalc: install libchromaprint-tools on Debian or "
        "Ubuntu, or chromaprint on macOS"
    )


def chromaprint_of(fpcalc: str, path: Path) -> str:
    """Return the compressed fingerprint. Raises AudioError.

    The program gets samples and not the file, which could be a playlist that names others.
    """
    rate_hz, length_s = str(CHROMAPRINT.rate_hz), str(CHROMAPRINT.length_s)
    command = [fpcalc, "-format", "s16le", "-rate", rate_hz, "-channels", "1", "-length", length_s]
    pcm = _opening_pcm(path)
    try:
        done = subprocess.run(
            [*command, "-"], input=pcm, capture_output=True, timeout=CHROMAPRINT.deadline_s
        )
    except (OSError, subprocess.TimeoutExpired) as error:
        raise AudioError(f"fpcalc failed: {error}") from error
    # Its status is no guide: some builds report the end of a short input as an error.
    if found := re.search(rb"^FINGERPRINT=([\w-]+)", done.stdout, re.MULTILINE):
        return found[1].decode()
    cause = done.stderr.decode(errors="replace").strip().rpartition("\n")[2]
    raise AudioError(f"fpcalc gave no fingerprint ({cause})")


def _opening_pcm(path: Path) -> bytes:
    blocks, left = [], CHROMAPRINT.length_s * CHROMAPRINT.rate_hz
    with open_file(path) as file:
        for block in read_audio(file, CHROMAPRINT.rate_hz):
            blocks.append(block[:left])
            if (left := left - len(block)) <= 0:
                break
    return bytes((np.concatenate(blocks).clip(-1, 1) * 32767).astype("<i2").data)
