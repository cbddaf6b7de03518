"""Opens a `Source` on a station: runs its command, or follows its link to the audio."""

from __future__ import annotations

import asyncio
from collections.abc import AsyncIterator
from contextlib import AsyncExitStack, asynccontextmanager, suppress
from dataclasses import dataclass

from aiohttp.abc import AbstractResolver
from yarl import URL

from monitor.base.errors import StreamError
from monitor.sources.addresses import web_url
from monitor.sources.command import CommandSource
from monitor.sources.first_response import FirstResponse, Links
from monitor.sources.http.fetcher import Fetcher
from monitor.sources.http.response import Response
from monitor.sources.parsers import playlists
from monitor.sources.parsers.stream_links import links_in_page
from monitor.sources.request_options import Command, RequestOptions
from monitor.sources.resume_state import ResumeState, Wanted
from monitor.sources.source import Chunk, Source
from monitor.sources.transports import choose_transport

# The transport is unknown until the response comes, so every first request asks for ICY titles.
_ASK_FOR_TITLES = {"Icy-MetaData": "1"}


@dataclass(frozen=True, slots=True)
class Stream:
    """A working connection to a station, with the first audio that it delivered."""

    source: Source
    first: Chunk


class WebPageError(StreamError):
    """A station's URL leads to a web page and not to audio. It lists any streams on that page."""

    def __init__(self, links: list[URL]) -> None:
        advice = (
            "`monitor probe` lists the links in it" if links else "look for the link that it plays"
        )
        super().__init__(f"this is a web page, and not a stream; {advice}")
        self.links = links


class SourceOpener:
    """Connects to a station, following redirects and playlists until it receives audio.

    Every connection starts from the link itself, because the URLs behind it may expire.
    """

    def __init__(
        self,
        link: str | Command,
        request_options: RequestOptions,
        resolver: AbstractResolver | None = None,
        wanted: Wanted = "anything",
    ) -> None:
        self.chain: list[URL] = []
        """The URLs that led to the audio, or to the last failure."""
        self._link = link
        self._request_options = request_options
        self._resolver = resolver
        self._resume_state = ResumeState(wanted)
        self._links_left = 0

    @asynccontextmanager
    async def open(self, is_renewal: bool = False) -> AsyncIterator[Stream]:
        """Yield a stream that has delivered audio, and close it afterwards. Raises StreamError.

        A renewal goes on from the last connection's audio if it can, and its first chunk says so.
        """
        self._resume_state.is_renewal = is_renewal
        opening_s = self._request_options.limits.opening_s
        async with AsyncExitStack() as stack:
            try:
                async with asyncio.timeout(opening_s):
                    stream = await self._open(stack)
            except TimeoutError as error:
                raise StreamError(f"timed out: no audio within {opening_s:g} s") from error
            yield stream

    async def _open(self, stack: AsyncExitStack) -> Stream:
        if isinstance(self._link, Command):
            source = await CommandSource.start(
                self._link, self._request_options, self._resume_state
            )
            return await _start(source, stack)
        url = web_url(self._link)
        self.chain, self._links_left = [], self._request_options.limits.links
        fetcher = Fetcher(url, self._request_options, self._resolver)
        stack.push_async_callback(fetcher.close)
        return await self._open_url(fetcher, url, stack, nesting=0)

    async def _open_url(
        self, fetcher: Fetcher, url: URL, stack: AsyncExitStack, nesting: int
    ) -> Stream:
        """Open the stream at or behind `url`. Whatever must stay open for it goes on `stack`."""
        self._links_left -= 1
        async with AsyncExitStack() as attempt:
            request = fetcher.get(url, _ASK_FOR_TITLES, self.chain)
            response = await attempt.enter_async_context(request)
            first = await self._read_head(fetcher, response)
            found = await choose_transport(first) or await _links_in(first)
            if not isinstance(found, Links):
                stream = await _start(found, attempt)
                stack.push_async_exit(attempt.pop_all())
                return stream
        if first.text_format == "page":
            stream_behind = await self._open_behind_page(fetcher, url, response.url, stack, nesting)
            if stream_behind is None:
                raise WebPageError(_web_urls(found.links, response.url.with_user(None)))
            return stream_behind
        return await self._open_first_working(fetcher, found, response.url, stack, nesting + 1)

    async def _read_head(self, fetcher: Fetcher, response: Response) -> FirstResponse:
        deadline_s = self._request_options.limits.response_s
        head = await response.read_up_to(playlists.SNIFF_BYTES, deadline_s, "the answer")
        if not head:
            raise StreamError("the server's answer is empty")
        return FirstResponse(response, head, fetcher, self._resume_state)

    async def _open_first_working(
        self, fetcher: Fetcher, found: Links, base: URL, stack: AsyncExitStack, nesting: int
    ) -> Stream:
        limits, depth = self._request_options.limits, len(self.chain)
        if nesting > limits.playlist_nesting:
            raise StreamError(f"playlists nest too deep: the limit is {limits.playlist_nesting}")
        failure = StreamError("the playlist is empty")
        for position, link in enumerate(found.links):
            if self._links_left <= 0:
                raise StreamError(f"none of the first {limits.links} links in the playlist works")
            del self.chain[depth:]
            if found.on_try is not None:
                found.on_try(position)
            try:
                url = web_url(link, base)
                if url in self.chain:
                    raise StreamError("the playlist leads back to itself, in a loop")
                return await self._open_url(fetcher, url, stack, nesting)
            except StreamError as error:
                failure = error
        raise failure

    async def _open_behind_page(
        self, fetcher: Fetcher, asked: URL, page: URL, stack: AsyncExitStack, nesting: int
    ) -> Stream | None:
        """Try `/;`, where a SHOUTcast server that shows a page at its root serves its stream."""
        root = next((url for url in (page, asked) if url.name in ("", "index.html")), None)
        depth = len(self.chain)
        if root is not None and self._links_left > 0 and asked.name != ";":
            try:
                return await self._open_url(fetcher, root.join(URL(";")), stack, nesting)
            except StreamError:
                del self.chain[depth:]
        return None


async def _links_in(first: FirstResponse) -> Links:
    """Return the links of a playlist, of JSON, or of a web page."""
    if first.text_format == "page":
        return Links(links_in_page(await first.text()))
    return Links(playlists.links(await first.text(), first.text_format or "m3u"))


def _web_urls(links: list[str], base: URL) -> list[URL]:
    urls = []
    for link in links:
        with suppress(StreamError):
            urls.append(web_url(link, base))
    return list(dict.fromkeys(urls))


async def _start(source: Source, stack: AsyncExitStack) -> Stream:
    """Read the first chunk of any source, whether or not it uses HTTP. `stack` will close it."""
    stack.push_async_callback(source.close)
    return Stream(source, await source.read())
