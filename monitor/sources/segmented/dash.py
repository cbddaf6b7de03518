"""The MPEG-DASH transport: reloads a manifest, and lists its segments by the server's clock."""

import asyncio
import math
import time
from collections.abc import Awaitable
from contextlib import suppress
from dataclasses import replace
from email.utils import parsedate_to_datetime

from yarl import URL

from monitor.base.errors import AudioError, StreamError
from monitor.sources.addresses import web_url
from monitor.sources.first_response import FirstResponse
from monitor.sources.http.fetcher import ACCEPT_GZIP
from monitor.sources.http.response import Response
from monitor.sources.parsers import dash
from monitor.sources.parsers.dash_listing import listing_at
from monitor.sources.parsers.listing import Listing, epoch_s, number
from monitor.sources.parsers.playlists import as_text
from monitor.sources.segmented.source import SegmentedSource
from monitor.sources.segmented.timing import SegmentTiming
from monitor.sources.segmented.variants import Variants
from monitor.sources.settings import SEGMENTS
from monitor.sources.source import Source

_MAX_TIME_BYTES = 100


async def accept(first: FirstResponse) -> Source | None:
    """Accept a manifest, also one that starts with so long a comment that it looks like a page."""
    is_xml = first.text_format == "page" and first.head.lstrip().startswith((b"<?xml", b"<!--"))
    if first.text_format != "dash" and not (is_xml and "<MPD" in await first.text()):
        return None
    manifest = _LiveManifest(first, await first.text())
    await manifest.set_clock(first.response)
    return SegmentedSource(manifest, first.fetcher, first.resume_state)


class _LiveManifest:
    """Lists the audio segments that a live DASH stream offers now, and reloads its manifest."""

    transport = "DASH"

    def __init__(self, first: FirstResponse, text: str) -> None:
        self._fetcher, self._variants = first.fetcher, first.resume_state.get(Variants)
        self._wants_all = first.resume_state.wanted != "live"
        self._skew_s = 0.0
        self.base, self.listing = first.response.url, Listing([])
        self._load(text, first.response.url)

    async def set_clock(self, response: Response) -> None:
        """Compare our clock with the manifest's time server, or else with the response's date."""
        skew_s = _skew_by_date_s(response)
        if self._manifest.is_live and self._manifest.clock_links:
            with suppress(StreamError):
                skew_s = await self._ask_time_server(self._manifest.clock_links[0])
        self._skew_s = skew_s if abs(skew_s) >= SEGMENTS.least_clock_skew_s else 0.0
        self._list()

    async def refresh(self, timing: SegmentTiming) -> None:
        segment_s, update_s = timing.longest_s(self.listing), self._manifest.update_s
        # A timeline gains its segments only by reloads, whatever the manifest says of those.
        longest_s = SEGMENTS.longest_manifest_age_s if self.listing.is_predicted else segment_s
        due_s = self._loaded_s + min(math.inf if update_s is None else update_s, longest_s)
        await asyncio.sleep(segment_s / 2)
        if time.monotonic() >= due_s - SEGMENTS.least_loss_s:
            url = web_url(self._manifest.location, self.base)
            response, body = await self._fetcher.download(url, self._read, ACCEPT_GZIP)
            self._load(as_text(body), response.url)
        self._list()

    def _load(self, text: str, url: URL) -> None:
        try:
            self._manifest = dash.parse(text, str(url), self._fetcher.request_options.demuxing)
        except AudioError as error:
            raise StreamError(str(error)) from error
        self.base, self._loaded_s = url, time.monotonic()
        self._variants.count = max(len(it.variants) for it in self._manifest.periods)

    def _list(self) -> None:
        now_s, variant = time.time() + self._skew_s, self._variants.current
        listing = listing_at(self._manifest, variant, now_s, self._wants_all)
        self.listing = replace(listing, clock_skew_s=self._skew_s)

    def _read(self, response: Response) -> Awaitable[bytes]:
        limits = self._fetcher.request_options.limits
        return response.read_all(limits.manifest_bytes, limits.response_s, "the manifest")

    async def _ask_time_server(self, link: str) -> float:
        deadline_s = self._fetcher.request_options.limits.response_s
        async with self._fetcher.get(web_url(link, self.base)) as response:
            stated_s = epoch_s(
                as_text(await response.read_up_to(_MAX_TIME_BYTES, deadline_s, "the time"))
            )
        return _skew_by_date_s(response) if stated_s is None else stated_s - time.time()


def _skew_by_date_s(response: Response) -> float:
    """Return how far a server's clock is ahead of ours, or zero if it does not say."""
    headers = response.raw.headers
    try:
        # A date is rounded down to the second, and a cache adds how long it has held it.
        stated_s = parsedate_to_datetime(headers["Date"]).timestamp() + 0.5
    except (KeyError, ValueError, OverflowError):
        return 0.0
    skews_s = (stated_s - time.time() + age_s for age_s in (0.0, number(headers.get("Age"))))
    return min(skews_s, key=abs)  # some caches renew the date too
