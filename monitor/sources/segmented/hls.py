"""The HLS transport: chooses a variant from a master playlist, and reloads its media playlist."""

import asyncio
import time
from collections.abc import Awaitable
from dataclasses import dataclass, field

from yarl import URL

from monitor.base.errors import AudioError, StreamError
from monitor.sources.first_response import FirstResponse, Links
from monitor.sources.http.fetcher import ACCEPT_GZIP
from monitor.sources.http.response import Response
from monitor.sources.parsers import hls, hls_master
from monitor.sources.parsers.hls_tags import variables_in
from monitor.sources.parsers.listing import Listing
from monitor.sources.parsers.playlists import as_text, is_hls
from monitor.sources.segmented.source import SegmentedSource
from monitor.sources.segmented.timing import SegmentTiming
from monitor.sources.segmented.variants import Variants
from monitor.sources.settings import SEGMENTS
from monitor.sources.source import Source


@dataclass(slots=True)
class _MasterVariables:
    """Remembers the variables that an HLS master playlist defines for its other playlists."""

    values: dict[str, str] = field(default_factory=dict)


async def accept(first: FirstResponse) -> Source | Links | None:
    """Accept a media playlist as a source, and a master playlist as links to its variants."""
    # The first HLS tag may come after the head, so a plain playlist is read in full too.
    if first.text_format not in ("hls", "m3u") or not is_hls(text := await first.text()):
        return None
    if hls_master.is_master(text):
        return _variant_links(first, text)
    return SegmentedSource(_MediaPlaylist(first, text), first.fetcher, first.resume_state)


def reload_wait_s(listing: Listing, has_changed: bool, timing: SegmentTiming) -> float:
    """Return the wait that RFC 8216 sets, or less if segments would leave the playlist unseen."""
    by_rule_s = timing.longest_s(listing) * (1 + SEGMENTS.reload_slack if has_changed else 0.5)
    safe_count = max(
        len(listing.segments) - SEGMENTS.spare_segments, SEGMENTS.least_reload_segments
    )
    return max(min(by_rule_s, safe_count * timing.usual_s(listing)), SEGMENTS.retry_s)


def _variant_links(first: FirstResponse, text: str) -> Links:
    """Return a master playlist's links, from the variant whose turn it is."""
    variables = variables_in(text, {}, first.response.url.query)
    first.resume_state.get(_MasterVariables).values = variables
    try:
        links = hls_master.variant_links(
            text, variables, first.fetcher.request_options.demuxing.language
        )
    except AudioError as error:
        raise StreamError(str(error)) from error
    variants = first.resume_state.get(Variants)
    variants.count = max(len(links), 1)
    start = variants.current % variants.count

    def note_try(position: int) -> None:
        variants.current = (start + position) % variants.count

    return Links(links[start:] + links[:start], note_try)


class _MediaPlaylist:
    """Lists a live HLS stream's audio segments, by reloading its playlist."""

    transport = "HLS"

    def __init__(self, first: FirstResponse, text: str) -> None:
        self._fetcher, self._url = first.fetcher, first.response.url
        self._imported = first.resume_state.get(_MasterVariables).values
        self._wants_all = first.resume_state.wanted != "live"
        self._loaded_s, self._has_changed = time.monotonic(), True
        self.base, self.listing = self._url, self._parsed(text, self._url)

    async def refresh(self, timing: SegmentTiming) -> None:
        wait_s = reload_wait_s(self.listing, self._has_changed, timing)
        await asyncio.sleep(self._loaded_s + wait_s - time.monotonic())
        self._loaded_s = time.monotonic()
        response, body = await self._fetcher.download(self._url, self._read, ACCEPT_GZIP)
        if not is_hls(text := as_text(body)) or hls_master.is_master(text):
            raise StreamError("the playlist no longer lists segments")
        before, self.listing, self.base = (
            self.listing,
            self._parsed(text, response.url),
            response.url,
        )
        self._has_changed = _newest(before) != _newest(self.listing)

    def _read(self, response: Response) -> Awaitable[bytes]:
        limits = self._fetcher.request_options.limits
        return response.read_all(limits.hls_playlist_bytes, limits.response_s, "the playlist")

    def _parsed(self, text: str, url: URL) -> Listing:
        return hls.parse(text, variables_in(text, self._imported, url.query), self._wants_all)


def _newest(listing: Listing) -> list[tuple[int, str]]:
    """Return what tells a playlist from its last version. A token in a query does not."""
    return [(it.sequence, it.resource.link.partition("?")[0]) for it in listing.segments[-1:]]
