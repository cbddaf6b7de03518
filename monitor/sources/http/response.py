"""Reads a response's body within limits, whatever its headers say of its length and encoding."""

import asyncio
import zlib
from contextlib import suppress

import aiohttp
from yarl import URL

from monitor.base.errors import StreamError
from monitor.sources.http.failures import as_stream_errors
from monitor.sources.http.head import STATED_LENGTH
from monitor.sources.settings import HTTP

_GZIP_MAGIC = b"\x1f\x8b\x08"
_GZIP_OR_ZLIB, _BARE_DEFLATE = 32 + zlib.MAX_WBITS, -zlib.MAX_WBITS
_READ_BYTES = 1 << 16


class Response:
    """A successful HTTP response, whose body is read in pieces and decompressed if need be.

    Reading raises StreamError, with `what` as the subject of its message.
    """

    def __init__(self, url: URL, raw: aiohttp.ClientResponse) -> None:
        self.url = url
        """The URL after redirects."""
        self.raw = raw
        stated = raw.headers.get(STATED_LENGTH)
        self._stated_bytes = None if stated is None else int(stated)
        self._received_bytes = 0
        self._unread = self._opening = b""
        self._inflater: zlib._Decompress | None = None
        self._is_sniffed = self._is_idle = False

    @property
    def lacking_bytes(self) -> int:
        """How much shorter the body so far is than stated. Negative if it is longer."""
        return 0 if self._stated_bytes is None else self._stated_bytes - self._received_bytes

    async def read_some(self) -> bytes:
        """Return the body's next bytes, or none at its end. The caller sets the deadline."""
        data, self._unread = self._unread, b""
        while not data:
            if self._inflater and self._inflater.unconsumed_tail and not self._inflater.eof:
                data = self._inflated(self._inflater.unconsumed_tail)
            elif received := await self.raw.content.readany():
                self._received_bytes += len(received)
                data = self._decoded(received)
            else:
                data, self._opening = self._opening, b""
                return data + (self._inflated(b"") if self._inflater else b"")
        return data

    async def read_up_to(self, size_bytes: int, deadline_s: float, what: str) -> bytes:
        """Return the next `size_bytes` of a document, or fewer only at its end."""
        parts, left = [], size_bytes
        timed_out = f"{what} timed out: it took over {deadline_s:g} s to arrive"
        with as_stream_errors(self.url, timed_out):
            async with asyncio.timeout(deadline_s):
                while left > 0 and (part := await self._read_unless_idle()):
                    parts.append(part[:left])
                    self._unread, left = part[left:], left - len(part)
        return b"".join(parts)

    async def read_all(self, limit_bytes: int, deadline_s: float, what: str) -> bytes:
        body = await self.read_up_to(limit_bytes + 1, deadline_s, what)
        if len(body) > limit_bytes:
            raise StreamError(f"{what} is too large: the limit is {limit_bytes / 2**20:.3g} MB")
        return body

    async def pause(self, pause_s: float) -> None:
        """Let the kernel collect the server's small writes, unless more data is waiting already."""
        if self._unread or self._inflater or self._received_bytes != self.raw.content.total_bytes:
            return
        socket = self.raw.connection.transport if self.raw.connection else None
        if socket is None or not socket.is_reading():
            return
        socket.pause_reading()
        await asyncio.sleep(pause_s)
        if not socket.is_closing():
            socket.resume_reading()

    async def _read_unless_idle(self) -> bytes:
        """Read on. A body that states a length also ends where the server falls silent."""
        if self._stated_bytes is None or not self._received_bytes:
            return await self.read_some()
        if not self._is_idle:
            idle_s = HTTP.idle_short_of_length_s if self.lacking_bytes else HTTP.idle_at_length_s
            with suppress(TimeoutError, aiohttp.ClientPayloadError):
                async with asyncio.timeout(idle_s):
                    return await self.read_some()
        self._is_idle = True
        return b""

    def _decoded(self, data: bytes) -> bytes:
        if not self._is_sniffed:
            self._opening += data
            if len(self._opening) < HTTP.encoding_sniff_bytes:
                return b""
            data, self._opening, self._is_sniffed = self._opening, b"", True
            self._inflater = _inflater_for(data, self.raw.headers.get("Content-Encoding", ""))
        return self._inflated(data) if self._inflater else data

    def _inflated(self, data: bytes) -> bytes:
        assert self._inflater is not None
        try:
            return b"" if self._inflater.eof else self._inflater.decompress(data, _READ_BYTES)
        except zlib.error as error:
            raise StreamError("the server's compressed answer is corrupt") from error


def _inflater_for(opening: bytes, stated_encoding: str) -> "zlib._Decompress | None":
    kinds = [_GZIP_OR_ZLIB] * opening.startswith(_GZIP_MAGIC)
    if stated_encoding.lower() == "deflate":
        kinds = [_GZIP_OR_ZLIB, _BARE_DEFLATE]
    for kind in kinds:
        with suppress(zlib.error):
            zlib.decompressobj(kind).decompress(opening, _READ_BYTES)
            return zlib.decompressobj(kind)
    return None
