"""Decides which details a song lacks, and which of them a look-up establishes. It does no I/O."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from monitor.audio.tags import is_isrc
from monitor.base.text import listed, search_key
from monitor.jobs.enrich.settings import CHOICE
from monitor.store.catalog.lookups import Lookup, Recording
from monitor.store.catalog.track import Track

FIELDS = "isrc", "artist", "title", "album"
# What CD rippers write where they know nothing.
_PLACEHOLDER = re.compile(r"((audio ?)?track ?\d+|\[?unknown (artist|album|title)\]?)?", re.I)
# What may follow a name without making it another recording's, unlike "(Clean)" or "Part II".
_HARMLESS_SUFFIX = re.compile(
    r"\s[(\[]?(feat|ft|featuring)\b[^()\[\]]*[)\]]?|(\s-\s|[(\[])[\d\s]*remaster(ed)?[\d\s]*[)\]]?$"
)


class Proposal(NamedTuple):
    """A proposed value for a song's missing title, artist, album or ISRC, or why there is none."""

    track: str
    field: str
    present: str
    proposed: str
    note: str


def missing_fields(track: Track, file_stem: str, stated: Collection[str]) -> list[str]:
    """Return the details that a song lacks, except those that a person has set or cleared.

    `file_stem` is empty if the file is known to have a title tag.
    """
    missing = {name for name in FIELDS if _PLACEHOLDER.fullmatch(getattr(track, name))}
    if not is_isrc(track.isrc):
        missing.add("isrc")
    if "artist" in missing and track.title == file_stem:  # as a file without tags is named
        missing.add("title")
    return [name for name in FIELDS if name in missing and name not in stated]


def proposals_for(track: Track, missing: Sequence[str], lookup: Lookup) -> list[Proposal]:
    """Return a proposal for each missing detail, with a value only where no other is possible."""
    fitting = [it for it in lookup.recordings if _fits(it, track, missing)]
    doubt, proposals = _doubt_about_audio(lookup, fitting, "title" not in missing), []
    for name in missing:
        present, values = getattr(track, name), _values_of(name, fitting)
        if note := doubt or _doubt_about_value(name, values, fitting):
            proposals.append(Proposal(track.id, name, present, "", note))
        elif values[0] != present:
            source = f"MusicBrainz recording {fitting[0].id}"
            proposals.append(Proposal(track.id, name, present, values[0], source))
    return proposals


def _doubt_about_audio(lookup: Lookup, fitting: Sequence[Recording], has_title: bool) -> str:
    names = listed(f"{it.artist} - {it.title}" for it in lookup.recordings)
    if not lookup.recordings:
        return "AcoustID does not know the audio, or has too many names for it"
    if not fitting:
        return f"the audio is known as {names}, with another name, ISRC or length"
    if not has_title and lookup.most_submissions < CHOICE.least_unconfirmed_submissions:
        return f"only one submission calls it {names}"
    return ""


def _doubt_about_value(name: str, values: Sequence[str], fitting: Sequence[Recording]) -> str:
    if len(values) != 1:
        return f"it may be {listed(values, 'or')}" if values else "MusicBrainz establishes none"
    if not all(_values_of(name, [it]) for it in fitting):
        return f"only some of the {len(fitting)} recordings that it may be have {values[0]}"
    return ""


def _fits(recording: Recording, track: Track, missing: Collection[str]) -> bool:
    """Return whether nothing that the catalog knows contradicts a recording."""
    length_s = recording.duration_s or track.duration_s
    if abs(length_s - track.duration_s) > CHOICE.length_tolerance_s:
        return False
    if is_isrc(track.isrc) and recording.isrcs:
        return track.isrc in recording.isrcs
    known = (name for name in ("artist", "title") if name not in missing and getattr(track, name))
    return all(_key(getattr(track, name)) == _key(getattr(recording, name)) for name in known)


def _values_of(name: str, recordings: Sequence[Recording]) -> list[str]:
    """Return a detail's distinct values, each as the first recording spells it."""
    by_key: dict[str, str] = {}
    for recording in recordings:
        for value in (
            recording.isrcs if name == "isrc" else filter(None, [getattr(recording, name)])
        ):
            by_key.setdefault(_key(value), value)
    return list(by_key.values())


def _key(name: str) -> str:
    """Return a name without case, accents, punctuation, "and", a first "the" or harmless suffix."""
    return re.sub(r"^the\b|\band\b|[\W_]", "", _HARMLESS_SUFFIX.sub("", search_key(name))) or name
