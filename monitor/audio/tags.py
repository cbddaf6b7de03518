"""What a file says about itself."""

import re
from collections.abc import Mapping
from typing import BinaryIO

from monitor.audio.containers import open_container
from monitor.text import printable

MAX_TAG_CHARS = 500

# Each tagging scheme has its own name for a field. Names are compared in lower case.
_KEYS_BY_FIELD = {
    "title": ("title",),
    "artist": ("artist", "author", "album_artist", "albumartist", "wm/albumartist"),
    "album": ("album", "wm/albumtitle"),
    "isrc": ("isrc", "tsrc", "trc", "wm/isrc"),
    "label": ("label", "publisher", "organization", "recordlabel", "tpub", "tpb", "wm/publisher"),
    "composer": ("composer", "tcom", "tcm", "imus", "wm/composer"),
}
_ISRC = re.compile(r"(?:ISRC)?([A-Z]{2}[A-Z0-9]{3}\d{7})")


def read_tags(file: BinaryIO) -> dict[str, str]:
    """Those of title, artist, album, isrc, label and composer that the file gives."""
    file.seek(0)
    with open_container(file) as container:
        # Ogg keeps its tags on the stream. In a video, the stream's are only the track's name.
        found = [*container.streams.audio[0].metadata.items(), *container.metadata.items()]
    by_key = {key.lower(): value.strip()[:MAX_TAG_CHARS] for key, value in found}
    tags = {}
    for field, keys in _KEYS_BY_FIELD.items():
        if value := next((by_key[key] for key in keys if by_key.get(key)), ""):
            tags[field] = tidy_isrc(value) if field == "isrc" else value
    return tags


def tidy_isrc(text: str) -> str:
    """The twelve characters of an ISRC however it was spaced. Other text stays as it is."""
    match = _ISRC.fullmatch(re.sub(r"[\s:-]", "", text).upper())
    return match[1] if match else text


def tidy_details(given: Mapping[str, str]) -> dict[str, str]:
    """A track's details as a user has typed them. Those that are blank are left out."""
    details = {name: printable(value).strip()[:MAX_TAG_CHARS] for name, value in given.items()}
    return {name: tidy_isrc(it) if name == "isrc" else it for name, it in details.items() if it}
