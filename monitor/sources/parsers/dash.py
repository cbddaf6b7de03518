"""Parses an MPEG-DASH manifest (ISO/IEC 23009-1), keeping one audio track of each period."""

import base64
import binascii
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, product
from typing import NamedTuple
from urllib.parse import urljoin
from xml.etree.ElementTree import Element, ParseError

from defusedxml import DefusedXmlException, ElementTree

from monitor.audio.demuxing.demuxer import DemuxOptions
from monitor.audio.demuxing.titles import id3_title, joined_title
from monitor.audio.demuxing.tracks import AudioTrack, ranked
from monitor.base.errors import StreamError
from monitor.sources.parsers.dash_addressing import Addressing, addressing_of
from monitor.sources.parsers.listing import epoch_s, number, variant_cost

_MAX_ELEMENTS = 100_000
# Only the newest periods can hold the newest segments.
_MAX_PERIODS = 32
_MAX_CHOICES = 16
_MAX_TITLES = 100
_DURATION = re.compile(
    r"P(?:([\d.]+)Y)?(?:([\d.]+)M)?(?:([\d.]+)D)?T?(?:([\d.]+)H)?(?:([\d.]+)M)?(?:([\d.]+)S)?"
)
_UNITS_S = (365 * 86400, 30 * 86400, 86400, 3600, 60, 1)
_BARE_AMPERSAND = re.compile(r"&(?!(?:amp|lt|gt|quot|apos|#\d+|#x[\da-fA-F]+);)")
_AUDIO_CODEC = re.compile(r"mp4a|mp3|opus|vorbis|flac|[ae]c-3", re.I)
_SECONDARY_ROLES = ("commentary", "description", "supplementary", "enhanced-audio-intelligibility")
# TV-Anytime's purposes: for the blind, and for the hard of hearing.
_SECONDARY_PURPOSES = ("1", "2")
_TITLE_SCHEME = re.compile(r"title|now.?playing|song|icy", re.I)
_DRM_BY_SYSTEM_ID = {"edef8ba9": "Widevine", "9a04f079": "PlayReady", "94ce86fb": "FairPlay"}


class Period(NamedTuple):
    """A DASH manifest's period: a part of the programme, timed from the manifest's start."""

    start_s: float
    end_s: float | None
    variants: list[Addressing]
    """Ways to get the same audio, the cheapest that is good enough first. Empty if it is mute."""
    titles: list[tuple[float, str]]


@dataclass(frozen=True, slots=True)
class Manifest:
    """What is needed of a DASH manifest to list its audio segments at any moment."""

    is_live: bool
    start_s: float
    """The epoch time from which its periods count. Zero if it does not say."""
    update_s: float | None
    rewind_s: float | None
    location: str
    """Where to reload it from. Empty if it has not moved."""
    clock_links: list[str]
    periods: list[Period]


@dataclass(frozen=True, slots=True, kw_only=True)
class _AdaptationSet(AudioTrack):
    """A DASH manifest's set of encodings of one audio track."""

    element: Element
    representations: list[Element]


def parse(text: str, url: str, options: DemuxOptions) -> Manifest:
    """Parse a manifest. Raises StreamError or AudioError if it is unusable, or needs DRM."""
    root = _root(text)
    is_live, start_s = root.get("type") == "dynamic", epoch_s(root.get("availabilityStartTime"))
    if is_live and start_s is None:
        raise StreamError("the DASH manifest is live, and has no availabilityStartTime")
    bases = _bases([url], root)
    programme = [
        (0.0, joined_title("", it.text))
        for it in root.iterfind("ProgramInformation/Title")
        if it.text
    ]
    periods = [
        Period(
            from_s,
            until_s,
            _variants(element, bases, options.language),
            programme[:1] + sorted(islice(_titles(element, from_s, options), _MAX_TITLES)),
        )
        for element, from_s, until_s in _spans(root)[-_MAX_PERIODS:]
    ]
    if not any(period.variants for period in periods):
        raise StreamError("the DASH manifest lists no audio")
    timings = (it for it in root.iterfind("UTCTiming") if ":http-" in it.get("schemeIdUri", ""))
    return Manifest(
        is_live=is_live,
        start_s=start_s or 0.0,
        update_s=_duration_s(root.get("minimumUpdatePeriod")),
        rewind_s=_duration_s(root.get("timeShiftBufferDepth")),
        location=(root.findtext("Location") or "").strip(),
        clock_links=[link for it in timings for link in it.get("value", "").split()],
        periods=periods,
    )


def _root(text: str) -> Element:
    """Return the tree, with no namespaces in its tags. Entities are refused, since they expand."""
    if text.count("<") > 2 * _MAX_ELEMENTS:
        raise StreamError(
            f"the DASH manifest is too large: the limit is {_MAX_ELEMENTS:,} elements"
        )
    try:
        root: Element = ElementTree.fromstring(_BARE_AMPERSAND.sub("&amp;", text.strip()))
    except (ParseError, DefusedXmlException, ValueError) as error:
        raise StreamError("the DASH manifest is malformed") from error
    for element in root.iter():
        element.tag = element.tag.rpartition("}")[2]
    return root


def _duration_s(text: str | None) -> float | None:
    found = _DURATION.fullmatch((text or "").strip()[:100])
    if found is None:
        return None
    return sum(number(it) * unit_s for it, unit_s in zip(found.groups(), _UNITS_S, strict=True))


def _spans(root: Element) -> list[tuple[Element, float, float | None]]:
    """Return each period with its start and end. One with no start yet is left out."""
    spans: list[tuple[Element, float, float | None]] = []
    end_s: float | None = 0.0
    for element in root.iterfind("Period"):
        stated_s, length_s = _duration_s(element.get("start")), _duration_s(element.get("duration"))
        if (start_s := end_s if stated_s is None else stated_s) is None:
            continue
        if spans:
            spans[-1] = *spans[-1][:2], start_s if end_s is None else min(end_s, start_s)
        end_s = None if length_s is None else start_s + length_s
        spans.append((element, start_s, end_s))
    if spans and end_s is None:
        spans[-1] = *spans[-1][:2], _duration_s(root.get("mediaPresentationDuration"))
    return spans


def _bases(outer: Sequence[str], element: Element) -> list[str]:
    own = [(it.text or "").strip() for it in element.iterfind("BaseURL")][:_MAX_CHOICES] or [""]
    try:
        return list(dict.fromkeys(urljoin(a, b) for a, b in product(outer, own)))[:_MAX_CHOICES]
    except ValueError as error:
        raise StreamError("the DASH manifest has a malformed BaseURL") from error


def _variants(period: Element, bases: list[str], language: str | None) -> list[Addressing]:
    sets = [
        it for it in map(_adaptation_set, period.iterfind("AdaptationSet")) if it.representations
    ]
    sets.sort(key=lambda it: _cost(it.representations[0])[0])
    if not sets:
        return []
    best = ranked(sets, language)[0]
    clear = [it for it in best.representations if it.find("ContentProtection") is None]
    if not clear or best.element.find("ContentProtection") is not None:
        schemes = " ".join(it.get("schemeIdUri", "") for it in best.element.iter()).lower()
        names = ", ".join(name for it, name in _DRM_BY_SYSTEM_ID.items() if it in schemes)
        raise StreamError("the stream is protected by DRM" + (f" ({names})" if names else ""))
    bases = _bases(_bases(bases, period), best.element)
    choices = ((it, base) for it in clear for base in _bases(bases, it))
    return [
        addressing_of([period, best.element, it], base)
        for it, base in islice(choices, _MAX_CHOICES)
    ]


def _adaptation_set(element: Element) -> _AdaptationSet:
    def has_audio(representation: Element) -> bool:
        given = element.attrib | representation.attrib
        kinds = given.get("contentType", ""), given.get("mimeType", "").partition("/")[0]
        return "audio" in kinds or bool(_AUDIO_CODEC.search(given.get("codecs", "")))

    roles = {it.get("value") for it in element.iterfind("Role")}
    purposes = {it.get("value") for it in element.iterfind("Accessibility")}
    return _AdaptationSet(
        language=element.get("lang", ""),
        is_secondary=not (roles | purposes).isdisjoint(_SECONDARY_ROLES)
        or not purposes.isdisjoint(_SECONDARY_PURPOSES),
        is_default="main" in roles,
        element=element,
        representations=sorted(filter(has_audio, element.iterfind("Representation")), key=_cost),
    )


def _cost(representation: Element) -> tuple[bool, bool, float]:
    return variant_cost(number(representation.get("bandwidth")), "width" in representation.attrib)


def _titles(period: Element, start_s: float, options: DemuxOptions) -> Iterator[tuple[float, str]]:
    """Yield the time and text of each event that names what is playing, the newest first."""
    for stream in period.iterfind("EventStream"):
        ticks_per_s = number(stream.get("timescale")) or 1
        offset_ticks = number(stream.get("presentationTimeOffset"))
        is_title = bool(_TITLE_SCHEME.search(stream.get("schemeIdUri", "")))
        for event in stream.findall("Event")[: -_MAX_TITLES - 1 : -1]:
            if (title := _event_title(event, is_title, options)) is not None:
                ticks = number(event.get("presentationTime")) - offset_ticks
                yield start_s + ticks / ticks_per_s, title


def _event_title(event: Element, is_title: bool, options: DemuxOptions) -> str | None:
    if title := event.findtext(".//Title"):  # as in DVB's programme metadata
        return joined_title(event.findtext(".//Artist") or "", title)
    message = (event.get("messageData") or event.text or "").strip()
    if not message.startswith("SUQz"):  # "ID3" in base64
        return joined_title("", message) if is_title else None
    try:
        return id3_title(base64.b64decode(message), options.title_encoding)
    except (binascii.Error, ValueError):
        return None
