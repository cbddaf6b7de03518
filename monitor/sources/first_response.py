"""What a transport is given to decide whether a URL is its own, and what it may return."""

from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field

from monitor.sources.http.fetcher import Fetcher
from monitor.sources.http.response import Response
from monitor.sources.parsers import playlists
from monitor.sources.resume_state import ResumeState
from monitor.sources.source import Source


@dataclass(slots=True)
class FirstResponse:
    """A URL's successful HTTP response, of which only the first bytes have been read.

    The response and the fetcher stay open until the source that is made from them is closed.
    """

    response: Response
    head: bytes
    """The first `playlists.SNIFF_BYTES` of the body, or all of a shorter one. Never empty."""
    fetcher: Fetcher
    """Makes further requests, with the station's options and under its address guard."""
    resume_state: ResumeState
    _text: str | None = field(default=None, init=False)

    @property
    def text_format(self) -> playlists.Format | None:
        """The kind of playlist or page that the head resembles. None if it may be audio."""
        return playlists.sniff(self.head)

    async def text(self) -> str:
        """Return the whole body as text. It is read once, within the limits for its format."""
        if self._text is None:
            limits = self.fetcher.request_options.limits
            limit_bytes = {"hls": limits.hls_playlist_bytes, "dash": limits.manifest_bytes}.get(
                self.text_format or "", limits.playlist_bytes
            )
            if self.text_format == "page":  # its start may be enough
                rest = await self.response.read_up_to(limit_bytes, limits.response_s, "the page")
            else:
                rest = await self.response.read_all(limit_bytes, limits.response_s, "the playlist")
            self._text = playlists.as_text(self.head + rest)
        return self._text


@dataclass(frozen=True, slots=True)
class Links:
    """The stream URLs that a playlist or a similar response lists, in the order to try them."""

    links: list[str]
    on_try: Callable[[int], None] | None = None
    """Is told each link's position before it is tried."""


Accept = Callable[[FirstResponse], Awaitable[Source | Links | None]]
"""A transport's entry point. It returns None for a response that is not its own, having read no
more of it except through `text()`. It raises StreamError for one that is its own but unusable."""
