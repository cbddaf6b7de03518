"""Splits a stream's title into artist and title, and tells whether two spell the same song."""

import html
import re
from collections.abc import Sequence
from difflib import SequenceMatcher

from monitor.base.text import printable, search_key
from monitor.jobs.learn.settings import TITLES

_SEPARATORS = [re.compile(it) for it in (r"\s+[-\u2013\u2014~|\u2022\u00b7]+\s+", r"\s+/\s+")]
_BY = re.compile('["\u201c](.+)["\u201d] by (.+)')
_REMARK = re.compile(r".*\b(edit|mix|remix|version|remaster(ed)?|live|mono|stereo)\b.*|\d{4}", re.I)
_LEAD_IN = re.compile(r"(now playing|now on air|on air|playing)\s*:\s*", re.IGNORECASE)
_ADDRESS = re.compile(r"https?://|www\.|\w@\w+\.\w", re.IGNORECASE)
_BRACKETED = re.compile(r"\([^)]*\)|\[[^\]]*\]")
GUEST = re.compile(r"\s(feat|ft|featuring)\b.*", re.IGNORECASE)
_MINOR_WORDS = frozenset({"the", "and"})
# What automation systems send when they have no song to name.
_PLACEHOLDERS = frozenset(
    {"unknown", "unknownartist", "advert", "advertisement", "adbreak", "commercialbreak", "werbung"}
)


def song_parts(text: str, station_name: str = "") -> tuple[str, str] | None:
    """Return a title's two names, in the station's order. None unless it has just two."""
    text = " ".join(printable(html.unescape(text)).split())
    if len(text) > TITLES.longest_chars:
        return None
    text = text[lead_in.end() :] if (lead_in := _LEAD_IN.match(text)) else text
    parts = next((it for pattern in _SEPARATORS if len(it := pattern.split(text)) > 1), [])
    if not parts and (by := _BY.fullmatch(text)):
        parts = [by[2], by[1]]
    own_name = _compact(station_name)
    parts = [it for it in parts if _compact(it) not in ("", own_name) and not _ADDRESS.search(it)]
    if len(parts) > 2:  # a track's number before the names, or a remark after them
        parts = parts[parts[0].isdecimal() :]
        parts[2:] = [it for it in parts[2:] if not _REMARK.fullmatch(it)]
    if len(parts) != 2 or not _PLACEHOLDERS.isdisjoint(map(_compact, parts)):
        return None
    return parts[0], parts[1]


def song_key(text: str, station_name: str = "") -> str:
    """Return what all spellings of a song's title share, in either order. Empty if it has none."""
    return "|".join(sorted(map(_compact, song_parts(text, station_name) or ())))


def order_between(one: Sequence[str], other: Sequence[str]) -> int:
    """Return 1 if two pairs of names are alike, -1 if they are when swapped, and otherwise 0."""
    if all(map(_are_alike, one, other)):
        return 1
    return -1 if all(map(_are_alike, one, reversed(other))) else 0


def _are_alike(one: str, other: str) -> bool:
    """Return whether two names differ only by spelling, a typing error or being cut short."""
    shorter, longer = sorted((_compact(one), _compact(other)), key=len)
    if shorter == longer or re.findall(r"\d+", shorter) != re.findall(r"\d+", longer):
        return shorter == longer
    if len(shorter) >= TITLES.least_prefix_chars and longer.startswith(shorter):
        return True
    words = _words(one), _words(other)
    return len(words[0]) == len(words[1]) and all(map(_are_one_word, *words))


def _are_one_word(one: str, other: str) -> bool:
    return one == other or (
        min(len(one), len(other)) >= TITLES.least_typo_chars
        and SequenceMatcher(None, one, other).ratio() > TITLES.typo_likeness
    )


def _words(name: str) -> list[str]:
    """Return a name's words, without case, accents, guests and remarks in brackets."""
    bare = GUEST.sub("", _BRACKETED.sub(" ", name)).strip() or name
    words = re.findall(r"[^\W_]+", re.sub("['\u2019]", "", search_key(bare)))
    return [it for it in words if it not in _MINOR_WORDS] or words


def _compact(name: str) -> str:
    return "".join(_words(name))
