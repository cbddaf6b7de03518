"""Makes the HTTP requests of one connection to a station."""

from __future__ import annotations

import asyncio
import base64
import urllib.request
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from contextlib import asynccontextmanager
from typing import NamedTuple

import aiohttp
from aiohttp.abc import AbstractResolver
from multidict import CIMultiDict
from yarl import URL

from monitor.base.errors import StreamError
from monitor.sources.addresses import AddressGuard, web_url
from monitor.sources.http.connector import GuardedResolver, lenient_connector
from monitor.sources.http.cookies import Cookies
from monitor.sources.http.failures import as_stream_errors, status_error
from monitor.sources.http.response import Response
from monitor.sources.request_options import RequestOptions

ACCEPT_GZIP = {"Accept-Encoding": "gzip"}
"""For documents that are reloaded, which may be large and shrink to a tenth."""
_REDIRECTS = (301, 302, 303, 307, 308)
_CREDENTIAL_HEADERS = ("Authorization", "Cookie")
_READ_BUFFER_BYTES = 1 << 16


class Download(NamedTuple):
    """The complete body of an HTTP response, with its URL and headers."""

    response: Response
    body: bytes


class Fetcher:
    """An HTTP client that uses one station's headers, cookies, proxy and address restrictions.

    Credentials go only to the host of `station_url`, wherever links and redirects lead.
    """

    def __init__(
        self,
        station_url: URL,
        request_options: RequestOptions,
        resolver: AbstractResolver | None = None,
    ) -> None:
        self.request_options = request_options
        self._station_url = station_url
        guard = AddressGuard(request_options.allows_private, request_options.is_trusted)
        self._resolver = GuardedResolver(resolver or aiohttp.ThreadedResolver(), guard)
        self._cookies = Cookies()
        self._sessions: dict[bool, aiohttp.ClientSession] = {}
        self._are_lengths_wrong = False

    async def close(self) -> None:
        for session in self._sessions.values():
            await session.close()

    @asynccontextmanager
    async def get(
        self,
        url: URL,
        headers: Mapping[str, str] | None = None,
        visited: list[URL] | None = None,
        trusts_length: bool = False,
    ) -> AsyncIterator[Response]:
        """Yield the response after redirects, adding each URL that is requested to `visited`.

        Raises StreamError for a network failure or a status that is not a success.
        """
        limits = self.request_options.limits
        for _ in range(limits.redirects + 1):
            if visited is not None:
                visited.append(url)
            async with await self._request(url, headers or {}, trusts_length) as raw:
                self._cookies.store(url, raw.headers.getall("Set-Cookie", ()))
                if raw.status in _REDIRECTS and "Location" in raw.headers:
                    url = web_url(raw.headers["Location"], url)
                    continue
                if raw.status not in (200, 203, 206):
                    raise status_error(raw.status, raw.headers.get("Retry-After", ""))
                yield Response(url, raw)
                return
        raise StreamError(f"too many redirects: the limit is {limits.redirects}")

    async def download(
        self,
        url: URL,
        read: Callable[[Response], Awaitable[bytes]],
        headers: Mapping[str, str] | None = None,
    ) -> Download:
        """Fetch a document or a segment, whose body `read` reads within its limits.

        A connection can be used again only if stated lengths are right. So they are trusted until
        one proves wrong, and that request is then made again.
        """

        async def attempt(trusts_length: bool) -> Download:
            async with self.get(url, headers, None, trusts_length) as response:
                return Download(response, await read(response))

        if self._are_lengths_wrong:
            return await attempt(trusts_length=False)
        first = await attempt(trusts_length=True)
        if first.response.lacking_bytes <= 0 and not self._are_lengths_wrong:
            return first
        second = await attempt(trusts_length=False)
        if (lacking_bytes := second.response.lacking_bytes) > 0:
            # A wrong length is wrong alike each time, and a broken transfer is not.
            if second.body != first.body and lacking_bytes != first.response.lacking_bytes:
                raise StreamError("the server dropped the connection")
            self._distrust_lengths()
        return second

    def _distrust_lengths(self) -> None:
        self._are_lengths_wrong = True

    def _session(self, trusts_length: bool) -> aiohttp.ClientSession:
        if trusts_length not in self._sessions:
            options, on_surplus = self.request_options, self._distrust_lengths
            self._sessions[trusts_length] = aiohttp.ClientSession(
                connector=lenient_connector(
                    self._resolver, options.verifies_tls, on_surplus if trusts_length else None
                ),
                timeout=aiohttp.ClientTimeout(total=None, sock_connect=options.limits.connect_s),
                cookie_jar=aiohttp.DummyCookieJar(),
                auto_decompress=False,
                read_bufsize=_READ_BUFFER_BYTES,
                max_field_size=options.limits.head_bytes,
                requote_redirect_url=False,
            )
        return self._sessions[trusts_length]

    async def _request(
        self, url: URL, extra: Mapping[str, str], trusts_length: bool
    ) -> aiohttp.ClientResponse:
        deadline_s = self.request_options.limits.response_s
        with as_stream_errors(url, f"timed out: the server did not answer within {deadline_s:g} s"):
            async with asyncio.timeout(deadline_s):
                proxy = _proxy_for(url)
                await self._resolver.prepare(
                    url.raw_host or "", url.port or 0, is_via_proxy=proxy is not None
                )
                return await self._session(trusts_length).get(
                    url.with_user(None),
                    headers=self._headers(url, extra),
                    proxy=proxy,
                    allow_redirects=False,
                )

    def _headers(self, url: URL, extra: Mapping[str, str]) -> CIMultiDict[str]:
        headers = CIMultiDict(
            {"User-Agent": self.request_options.user_agent, "Accept-Encoding": "identity"}
        )
        headers.update(extra)
        headers.update(self.request_options.headers)
        station_url = self._station_url
        is_upgrade = (station_url.port, url.port, url.scheme) == (80, 443, "https")
        is_station_host = url.host == station_url.host and (
            (url.scheme, url.port) == (station_url.scheme, station_url.port) or is_upgrade
        )
        if not is_station_host:
            for name in _CREDENTIAL_HEADERS:
                headers.popall(name, None)
        if cookies := self._cookies.header_for(url):
            headers["Cookie"] = "; ".join(filter(None, [headers.get("Cookie"), cookies]))
        login = station_url if is_station_host and url.user is None else url
        if login.user is not None or login.password is not None:
            secret = f"{login.user or ''}:{login.password or ''}".encode()
            headers["Authorization"] = f"Basic {base64.b64encode(secret).decode()}"
        return headers


def _proxy_for(url: URL) -> URL | None:
    """Return the proxy that http_proxy, https_proxy, all_proxy and no_proxy give for the URL."""
    proxies = urllib.request.getproxies_environment()
    proxy = proxies.get(url.scheme) or proxies.get("all")
    if not proxy or urllib.request.proxy_bypass(url.host_port_subcomponent or ""):
        return None
    if proxy.startswith("socks"):
        raise StreamError("the environment names a SOCKS proxy, and only HTTP proxies work")
    return URL(proxy if "://" in proxy else f"http://{proxy}")
