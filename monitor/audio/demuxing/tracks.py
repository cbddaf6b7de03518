"""Chooses among a stream's audio tracks, in any container or manifest."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import TypeVar

from monitor.base.errors import AudioError
from monitor.base.text import printable

# Broadcasters put these in place of a language, to mark an audio description.
_DESCRIPTION_CODES = ("qad", "nar")
_MAX_CODE_CHARS = 35
_MAX_LISTED = 10


@dataclass(frozen=True, slots=True, kw_only=True)
class AudioTrack:
    """The description of one audio track among several in a stream, such as its language."""

    language: str = ""
    is_secondary: bool = False
    """Whether it is a description, a commentary or the like, and not the programme."""
    is_default: bool = False


_Track = TypeVar("_Track", bound=AudioTrack)


def ranked(tracks: Sequence[_Track], language: str | None) -> list[_Track]:
    """Return the tracks that may be used, the best first. Equals keep their order.

    Raises AudioError if the stream has several languages, and `language` is not among them.
    """
    if language is not None:
        tracks = _in_language(tracks, language)
    return sorted(tracks, key=lambda it: (is_secondary(it), not it.is_default))


def is_secondary(track: AudioTrack) -> bool:
    return track.is_secondary or track.language.lower() in _DESCRIPTION_CODES


def primary_language(code: str) -> str:
    """Return "de" for any of "de", "deu", "ger" and "de-CH". Empty if it names no language."""
    import langcodes  # slow to import, and few stations need it

    with suppress(ValueError):
        return langcodes.Language.get(code[:_MAX_CODE_CHARS].strip()).language or ""
    return ""


def _in_language(tracks: Sequence[_Track], language: str) -> Sequence[_Track]:
    codes, wanted = [primary_language(it.language) for it in tracks], primary_language(language)
    if matching := [it for it, code in zip(tracks, codes, strict=True) if code == wanted]:
        return sorted(matching, key=lambda it: it.language.lower() != language.lower())
    # The label of an only language is often just the encoder's default.
    if len(offered := sorted(set(codes) - {""})) > 1:
        listed = printable(", ".join(offered[:_MAX_LISTED]))
        raise AudioError(f"the stream has no audio in the language {language}: it has {listed}")
    return tracks
