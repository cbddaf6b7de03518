"""Reads a recording's title, artist, album and ISRCs from MusicBrainz."""

from collections.abc import Sequence

from pydantic import BaseModel, ConfigDict, ValidationError
from yarl import URL

from monitor.audio.tags import clean_details, is_isrc, normalise_isrc
from monitor.base.errors import StreamError
from monitor.jobs.enrich.client import PacedClient
from monitor.store.catalog.lookups import Recording

_QUERY = {"inc": "artist-credits isrcs releases release-groups", "fmt": "json"}
_MOST_LISTED_RELEASES = 25
_RELEASE_TYPES = "Album", "EP", "Single"
"""The types of release that can name a song's album, the preferred first."""


class _Entity(BaseModel):
    """Base class of the parts of MusicBrainz's JSON, whose keys are written with hyphens."""

    model_config = ConfigDict(alias_generator=lambda name: name.replace("_", "-"))


class _Credit(_Entity):
    """An artist's name as credited, and the words that join it to the next."""

    name: str
    joinphrase: str = ""


class _ReleaseGroup(_Entity):
    """MusicBrainz's classification of a release, such as album, single or compilation."""

    primary_type: str | None = None
    secondary_types: list[str] = []


class _Release(_Entity):
    """One edition of an album or a single in MusicBrainz, with its title and date."""

    title: str
    status: str | None = None
    date: str | None = None
    release_group: _ReleaseGroup = _ReleaseGroup()


class _Recording(_Entity):
    """A song's title, artists, releases and length, as the MusicBrainz service returns them."""

    id: str
    title: str
    length: int | None = None
    artist_credit: list[_Credit] = []
    isrcs: list[str] = []
    releases: list[_Release] = []


async def read_recording(client: PacedClient, base_url: URL, recording_id: str) -> Recording | None:
    """Return a recording, or None if it has been deleted. Raises StreamError."""
    answer = await client.ask((base_url / "ws/2/recording" / recording_id).with_query(_QUERY))
    # A 404 that is not MusicBrainz's own JSON means that the address is wrong.
    if answer.status == 404 and isinstance(answer.body, dict):
        return None
    try:
        found = _Recording.model_validate(answer.body)
    except ValidationError:
        message = f"MusicBrainz's answer (HTTP {answer.status}) is not a recording"
        raise StreamError(message) from None
    artist = "".join(it.name + it.joinphrase for it in found.artist_credit)
    names = {"title": found.title, "artist": artist, "album": _album_among(found.releases)}
    names = dict.fromkeys(names, "") | clean_details(names)
    isrcs = sorted(set(filter(is_isrc, map(normalise_isrc, found.isrcs))))
    duration_s = found.length / 1000 if found.length else None
    return Recording(recording_id, **names, isrcs=isrcs, duration_s=duration_s)


def _album_among(releases: Sequence[_Release]) -> str:
    """Return the title of the first official album, or else EP or single, of the artist's own."""
    if len(releases) >= _MOST_LISTED_RELEASES:  # the first may be among those left out
        return ""
    own = [
        (_RELEASE_TYPES.index(kind), it.date or "9999", it.title)
        for it in releases
        if (kind := it.release_group.primary_type) in _RELEASE_TYPES
        and it.status == "Official"
        and not it.release_group.secondary_types
    ]
    return min(own)[2] if own else ""
