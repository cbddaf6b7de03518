"""Decides which details a song lacks, and which of them a look-up establishes. It does no I/O."""

import re
from collections.abc import Collection, Sequence
from typing import NamedTuple

from monitor.audio.tags import is_isrc
from monitor.base.text import listed, search_key
from monitor.jobs.enrich.settings import CHOICE
from monitor.store.catalog.lookups import Recording
from monitor.store.catalog.track import Track

FIELDS = "isrc", "artist", "title", "album"
# What CD rippers write where they know nothing.
_PLACEHOLDER = re.compile(r"((audio ?)?track ?\d+|\[?unknown (artist|album|title)\]?)?", re.I)


class Proposal(NamedTuple):
    """A value for one detail that a song lacks. If it is empty, `note` says why."""

    track: str
    field: str
    present: str
    proposed: str
    note: str


def missing_fields(track: Track, file_stem: str, stated: Collection[str]) -> list[str]:
    """Return the details that a song lacks, except those that a person has set or cleared."""
    missing = {name for name in FIELDS if _PLACEHOLDER.fullmatch(getattr(track, name))}
    if not is_isrc(track.isrc):
        missing.add("isrc")
    if "artist" in missing and track.title == file_stem:  # as a file without tags is named
        missing.add("title")
    return [name for name in FIELDS if name in missing and name not in stated]


def proposals_for(
    track: Track, missing: Sequence[str], recordings: Sequence[Recording]
) -> list[Proposal]:
    """Return a proposal for each missing detail, with a value only where no other is possible."""
    fitting = [it for it in recordings if _fits(it, track, missing)]
    proposals = []
    for name in missing:
        values = _values_of(name, fitting)
        if not recordings:
            note = "AcoustID does not know the audio, or has too many names for it"
        elif not fitting:
            names = listed(f"{it.artist} - {it.title}" for it in recordings)
            note = f"the audio is known as {names}, with another name, ISRC or length"
        elif len(values) != 1:
            note = f"it may be {listed(values, 'or')}" if values else "MusicBrainz has none"
        elif len({_key(it.artist) + "/" + _key(it.title) for it in fitting}) > 1 and not all(
            _values_of(name, [it]) for it in fitting
        ):
            note = f"only some of the {len(fitting)} recordings that it may be have {values[0]}"
        else:
            source = f"MusicBrainz recording {fitting[0].id}"
            proposals.append(Proposal(track.id, name, getattr(track, name), values[0], source))
            continue
        proposals.append(Proposal(track.id, name, getattr(track, name), "", note))
    return [it for it in proposals if it.proposed != it.present or not it.proposed]


def _fits(recording: Recording, track: Track, missing: Collection[str]) -> bool:
    """Return whether nothing that the catalog knows contradicts a recording."""
    length_s = recording.duration_s or track.duration_s
    if abs(length_s - track.duration_s) > CHOICE.length_tolerance_s:
        return False
    if is_isrc(track.isrc) and recording.isrcs:
        return track.isrc in recording.isrcs
    # One may add to the other, as "feat." and "(Remastered)" do.
    names = [
        (_key(getattr(track, name)), _key(getattr(recording, name)))
        for name in ("artist", "title")
        if name not in missing
    ]
    return all(own.startswith(other) or other.startswith(own) for own, other in names)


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
    """Return a name without case, accents, punctuation, "and" or a leading "the"."""
    return re.sub(r"^the\b|\band\b|[\W_]", "", search_key(name)) or name
