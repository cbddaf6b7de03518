"""Loudness as FFmpeg measures it."""

import re
import subprocess

from tests.support.commands import program


def ebur128_lufs(path, start_s=0.0, end_s=86400.0):
    chain = f"atrim={start_s}:{end_s},ebur128=framelog=verbose"
    command = [program("ffmpeg"), "-nostdin", "-i", path, "-vn", "-af", chain, "-f", "null", "-"]
    summary = subprocess.run(command, capture_output=True, check=True).stderr
    return float(re.findall(rb"I: +(\S+) LUFS", summary)[-1])
