"""Chooses the media playlists to try from an HLS master playlist (RFC 8216)."""

import re
from collections.abc import Mapping
from dataclasses import dataclass
from itertools import islice

from monitor.audio.demuxing.tracks import AudioTrack, is_secondary, ranked
from monitor.sources.parsers.hls_tags import attributes, lines_of
from monitor.sources.parsers.listing import number, variant_cost

_MAX_LINES = 2000
_VIDEO_CODEC = re.compile(r"avc|hvc|hev|vp0?[89]|av01|dvh")
_SECONDARY = re.compile(r"describes-video|audio description|\bcommentary\b|\bdvs\b", re.I)


@dataclass(frozen=True, slots=True, kw_only=True)
class _Rendition(AudioTrack):
    """An audio track of an HLS stream, with the playlists that carry it."""

    links: list[str]


def is_master(text: str) -> bool:
    return "#EXT-X-STREAM-INF" in text or ("#EXT-X-MEDIA:" in text and "#EXTINF" not in text)


def variant_links(text: str, variables: Mapping[str, str], language: str | None) -> list[str]:
    """Return links to the same programme, the cheapest with good enough audio first.

    Raises AudioError if the playlist offers other languages, and not `language`.
    """
    media, variants = _entries(text, variables)
    groups = {it.get("GROUP-ID") for it in media}
    renditions = [_rendition(it, variants) for it in media]
    ungrouped = [link for link, it in variants if it.get("AUDIO", "") not in groups]
    renditions += [_Rendition(links=ungrouped)]
    usable = ranked([it for it in renditions if it.links], language)
    links = [link for it in usable if _is_same_programme(it, usable[0]) for link in it.links]
    if len(media) == 1:  # its link may be wrong, with the audio in the variants after all
        links += [link for link, _ in variants]
    return list(dict.fromkeys(links))


def _entries(
    text: str, variables: Mapping[str, str]
) -> tuple[list[dict[str, str]], list[tuple[str, dict[str, str]]]]:
    """Return the audio renditions' attributes, and the variants' links and attributes by cost."""
    media, variants, pending = [], [], None
    for tag, value in islice(lines_of(text, variables), _MAX_LINES):
        if tag == "EXT-X-MEDIA" and (given := attributes(value)).get("TYPE", "").upper() == "AUDIO":
            media.append(given)
        elif tag == "EXT-X-STREAM-INF":
            pending = attributes(value)
        elif not tag and pending is not None:
            variants.append((value, pending))
            pending = None
    return media, sorted(variants, key=lambda variant: _cost(variant[1]))


def _cost(given: Mapping[str, str]) -> tuple[bool, bool, float]:
    has_video = "RESOLUTION" in given or bool(_VIDEO_CODEC.search(given.get("CODECS", "")))
    return variant_cost(number(given.get("BANDWIDTH")), has_video)


def _rendition(given: Mapping[str, str], variants: list[tuple[str, dict[str, str]]]) -> _Rendition:
    carriers = [link for link, it in variants if it.get("AUDIO") == given.get("GROUP-ID")]
    return _Rendition(
        language=given.get("LANGUAGE", ""),
        is_secondary=any(
            _SECONDARY.search(given.get(it, "")) for it in ("CHARACTERISTICS", "NAME")
        ),
        is_default=given.get("DEFAULT", "").upper() == "YES",
        links=[given["URI"]] if given.get("URI") else carriers,
    )


def _is_same_programme(one: _Rendition, best: _Rendition) -> bool:
    is_other_language = one.language and one.language != best.language
    is_lesser = (best.is_default and not one.is_default and one.language) or (
        is_secondary(one) and not is_secondary(best)
    )
    return not is_other_language and not is_lesser
