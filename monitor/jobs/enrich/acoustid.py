"""Asks AcoustID which MusicBrainz recordings have a fingerprint."""

import gzip
from collections import Counter
from typing import Literal
from urllib.parse import urlencode
from uuid import UUID

from pydantic import BaseModel, ValidationError
from yarl import URL

from monitor.base.errors import AudioError, StreamError
from monitor.base.text import printable
from monitor.jobs.enrich.client import PacedClient
from monitor.jobs.enrich.settings import CHOICE, SERVICES

_INVALID_FINGERPRINT, _INVALID_KEY = 3, 4
# AcoustID asks for compressed POST requests, since fingerprints are long.
_HEADERS = {"Content-Type": "application/x-www-form-urlencoded", "Content-Encoding": "gzip"}


class _Link(BaseModel):
    """A song that the AcoustID service links to a fingerprint, and how many users said so."""

    id: UUID
    sources: int = 1


class _Result(BaseModel):
    """A fingerprint that the AcoustID service found, with its similarity from 0 to 1."""

    score: float
    recordings: list[_Link] = []


class _Error(BaseModel):
    """The error code and message in a response from the AcoustID service."""

    code: int = 0
    message: str = ""


class _Lookup(BaseModel):
    """The AcoustID service's response to a request to identify a fingerprint."""

    status: Literal["ok", "error"]
    results: list[_Result] = []
    error: _Error = _Error()


async def submissions_by_recording(
    client: PacedClient, base_url: URL, key: str, fingerprint: str, duration_s: float
) -> dict[str, int]:
    """Return how often this audio was submitted as each likely recording, the most first.

    Raises AudioError if this fingerprint is refused, and StreamError if any other would be too.
    """
    form = {"client": key, "format": "json", "meta": "recordingids sources"}
    form |= {"duration": str(round(duration_s)), "fingerprint": fingerprint}
    body = gzip.compress(urlencode(form).encode())
    answer = await client.ask(base_url / "v2/lookup", body, _HEADERS)
    try:
        lookup = _Lookup.model_validate(answer.body)
    except ValidationError:
        raise StreamError(f"AcoustID's answer (HTTP {answer.status}) is not a look-up") from None
    if lookup.status == "error":
        raise _refusal(lookup.error)
    sources: Counter[str] = Counter()
    for result in lookup.results:
        for link in result.recordings if result.score >= CHOICE.least_score else ():
            sources[str(link.id)] += link.sources
    least = CHOICE.least_source_share * max(sources.values(), default=0)
    return {name: count for name, count in sources.most_common() if count >= least}


def _refusal(error: _Error) -> AudioError | StreamError:
    if error.code == _INVALID_FINGERPRINT:
        return AudioError("AcoustID refused its fingerprint")
    if error.code == _INVALID_KEY:
        return StreamError("AcoustID refused acoustid_key: it takes an application's, not a user's")
    message = printable(error.message)[: SERVICES.longest_message_chars]
    return StreamError(f"AcoustID refused the look-up: {message}")
