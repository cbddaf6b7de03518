"""Songs that are long enough to be kept on disk, and the pieces of the tests that air them."""

from pathlib import Path

from tests.support.commands import run
from tests.support.sound import NORTH, cut, encode, join, song

RED, GREEN, BLUE = song(31, 70), song(32, 70), song(33, 70)
RED_EDIT = join(cut(RED, 0, 25), song(34, 40))
"""It opens as `RED` does, and then goes another way."""
SONGS = {"red": RED, "green": GREEN, "blue": BLUE, "red-edit": RED_EDIT}
ALL_COLD = "[index]\nmemory_mb = 0"


def write_tracks(folder):
    for name, audio in {**SONGS, "north": NORTH}.items():
        Path(folder, f"{name}.flac").write_bytes(encode(audio, "flac"))
    return folder


def import_tracks(folder, *options):
    run("catalog", "add", *(folder / f"{name}.flac" for name in SONGS), *options)
    run("catalog", "add", folder / "north.flac", "--kind", "ad", *options)
