"""Searches the public directory of stations at radio-browser.info.

Its rules ask a client to find the servers by DNS, to try them in random order, and to name itself.
They also ask for a request whenever a listener plays a station. A monitor is no listener, so
nothing is sent but searches.
"""

import asyncio
import json
import random
import socket
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from yarl import URL

from monitor.base.errors import StreamError, UsageError
from monitor.base.text import printable
from monitor.jobs.settings import DIRECTORY
from monitor.sources.addresses import web_url
from monitor.sources.http.fetcher import Fetcher
from monitor.sources.request_options import RequestOptions, versioned_user_agent

_DOMAIN = "api.radio-browser.info"


@dataclass(frozen=True, slots=True)
class DirectoryEntry:
    """A search result from the public directory of radio stations. Its URL is not trusted."""

    name: str
    country: str
    tags: str
    codec: str
    bitrate_kbps: int
    url: str


async def search_directory(
    servers: Sequence[str], name: str, country: str, genre: str, limit: int
) -> list[DirectoryEntry]:
    """Return working stations, the most played first. Without `servers`, the public ones are asked.

    A `country` of two letters is its ISO code. Raises StreamError if no server answers.
    """
    by_country = {"countrycode": country.upper()} if len(country) == 2 else {"country": country}
    wanted = {
        key: it for key, it in {"name": name, "tag": genre.lower(), **by_country}.items() if it
    }
    if not wanted:
        raise UsageError("give a name, a country or a genre to search for")
    query = wanted | {
        "hidebroken": "true",
        "order": "clickcount",
        "reverse": "true",
        "limit": str(limit),
    }
    cause = "its servers were not found"
    for server in (list(servers) or await _public_servers())[: DIRECTORY.most_tried_servers]:
        try:
            async with asyncio.timeout(DIRECTORY.request_s):
                items = await _fetch((web_url(server) / "json/stations/search").with_query(query))
        except (StreamError, TimeoutError) as error:
            cause = str(error) or "it timed out"
        else:
            return [entry for item in items if (entry := _entry(item))][:limit]
    raise StreamError(f"the directory of stations cannot be reached: {cause}")


async def _public_servers() -> list[str]:
    loop, names = asyncio.get_running_loop(), set()
    with suppress(OSError, TimeoutError):
        async with asyncio.timeout(DIRECTORY.request_s):
            for *_, address in await loop.getaddrinfo(
                f"all.{_DOMAIN}", 443, type=socket.SOCK_STREAM
            ):
                names.add((await loop.getnameinfo((str(address[0]), 443)))[0])
    own = [f"https://{name}" for name in names if name.endswith(f".{_DOMAIN}")]
    # Where reverse look-ups fail, the name of the whole pool still reaches one server.
    return random.sample(own, len(own)) or [f"https://all.{_DOMAIN}"]


async def _fetch(url: URL) -> list[Any]:
    fetcher = Fetcher(url, RequestOptions(user_agent=versioned_user_agent()))
    try:
        download = await fetcher.download(
            url, lambda it: it.read_all(DIRECTORY.most_bytes, DIRECTORY.request_s, "the answer")
        )
    finally:
        await fetcher.close()
    with suppress(ValueError, RecursionError):
        if isinstance(items := json.loads(download.body), list):
            return items
    raise StreamError("its answer is not a list of stations")


def _entry(item: object) -> DirectoryEntry | None:
    if not isinstance(item, dict):
        return None

    def text(key: str) -> str:
        return printable(str(item.get(key) or "")).strip()[: DIRECTORY.longest_text_chars]

    # The link as it was entered outlasts the resolved one, which may hold a token.
    for link in item.get("url"), item.get("url_resolved"):
        with suppress(StreamError):
            bitrate = item["bitrate"] if type(item.get("bitrate")) is int else 0
            details = (
                text("name"),
                text("country") or text("countrycode"),
                text("tags"),
                text("codec"),
            )
            return DirectoryEntry(*details, bitrate, printable(str(web_url(str(link)))))
    return None
