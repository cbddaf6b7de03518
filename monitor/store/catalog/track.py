"""The Track record, which holds a catalog entry's details, and the kinds of track."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Literal, get_args

Kind = Literal["song", "ad", "jingle", "show"]
KINDS: tuple[Kind, ...] = get_args(Kind)
TAG_FIELDS = ("title", "artist", "album", "isrc", "label", "composer")
MAX_ID_CHARS = 255


@dataclass(frozen=True, slots=True)
class Track:
    """A song, ad, jingle or show in the catalog. Details that are not known are empty."""

    id: str
    kind: str = "song"
    title: str = ""
    artist: str = ""
    album: str = ""
    isrc: str = ""
    label: str = ""
    composer: str = ""
    duration_s: float = 0.0
    extra: Mapping[str, str] = field(default_factory=dict)
    """A manifest's other columns, and a broadcast WAV file's other tags."""
