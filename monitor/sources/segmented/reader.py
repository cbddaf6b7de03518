"""Fetches segments, and turns them into packets."""

from collections.abc import Awaitable

from cryptography.hazmat.primitives import padding
from cryptography.hazmat.primitives.ciphers import Cipher, algorithms, modes
from yarl import URL

from monitor.audio import id3
from monitor.audio.demuxing import mp4
from monitor.audio.demuxing.choice import HEAD_BYTES, demuxer_for
from monitor.audio.demuxing.demuxer import Demuxer
from monitor.audio.demuxing.titles import id3_title
from monitor.audio.packets import Packet
from monitor.base.errors import AudioError, StreamError
from monitor.sources.addresses import web_url
from monitor.sources.http.fetcher import Fetcher
from monitor.sources.http.response import Response
from monitor.sources.parsers.listing import Key, Resource, Segment

_AES_BLOCK_BYTES = 16


class SegmentReader:
    """Fetches and decrypts HLS or DASH segments, and extracts their audio."""

    def __init__(self, fetcher: Fetcher) -> None:
        self.title: str | None = None
        """The now-playing text at the last packet, from the audio or the listing."""
        self._fetcher, self._options = fetcher, fetcher.request_options.demuxing
        self._key: tuple[str, bytes] | None = None
        self._init_url: tuple[URL, object] | None = None
        self._init = self._demuxed_init = b""
        self._demuxer: Demuxer | None = None
        self._listed_title: str | None = None

    async def fetch(self, segment: Segment, base: URL, follows_break: bool) -> bytes:
        """Return the segment's decrypted bytes, and keep its initialisation section."""
        if segment.is_gap:
            raise StreamError("the playlist marks its segments as missing")
        if follows_break:  # a restarted encoder may use the same names for other bytes
            self._key = self._init_url = None
        body = await self._decrypted(await self._get(segment.resource, base), segment.key, base)
        if segment.init is None:
            self._init_url, self._init = None, b""
        elif (url := (web_url(segment.init.link, base), segment.init.byte_range)) != self._init_url:
            init = await self._get(segment.init, base)
            if not mp4.is_mp4(init) and len(init) % _AES_BLOCK_BYTES == 0:
                init = await self._decrypted(init, segment.key, base)
            self._init_url, self._init = url, init
        return body

    def packets(self, segment: Segment, body: bytes, follows_break: bool) -> list[Packet]:
        """Return the packets of the segment that was fetched last. Raises StreamError if none."""
        tag_bytes = id3.tag_size(body)
        try:
            packets = self._demuxed(body[tag_bytes:], follows_break)
        except AudioError as error:
            self._demuxer = None
            raise StreamError(str(error)) from error
        if not packets:
            raise StreamError("a segment holds no audio, or is in an unsupported codec")
        for from_s, title in segment.titles:
            if title != self._listed_title:
                _mark(packets, from_s / (segment.duration_s or 1), title)
            self._listed_title = title
        if (tagged := id3_title(body[:tag_bytes], self._options.title_encoding)) is not None:
            _mark(packets, 0.0, tagged)
        self.title = next(
            (it.title for it in reversed(packets) if it.title is not None), self.title
        )
        return packets

    def _demuxed(self, body: bytes, follows_break: bool) -> list[Packet]:
        if mp4.is_whole_file(body):
            return mp4.file_packets(body, self._options)
        fresh = demuxer_for((self._init + body[:HEAD_BYTES])[:HEAD_BYTES], self._options)
        is_other_format = type(fresh) is not type(self._demuxer) and len(body) >= HEAD_BYTES
        # Frames can straddle segments, so one demuxer runs on through them.
        if (
            self._demuxer is None
            or follows_break
            or is_other_format
            or self._init != self._demuxed_init
        ):
            self._demuxer, self._demuxed_init, body = fresh, self._init, self._init + body
        return self._demuxer.feed(body)

    async def _get(self, resource: Resource, base: URL) -> bytes:
        limits = self._fetcher.request_options.limits
        first, length = resource.byte_range or (0, 0)
        url = web_url(resource.link, base)

        def read_all(response: Response) -> Awaitable[bytes]:
            return response.read_all(limits.segment_bytes, limits.segment_s, "a segment")

        if not length:
            return (await self._fetcher.download(url, read_all)).body
        headers = {"Range": f"bytes={first}-{first + length - 1}"}
        async with self._fetcher.get(url, headers, trusts_length=True) as response:
            if response.raw.status == 206 or first + length > limits.segment_bytes:
                body = await read_all(response)
            else:
                body = await response.read_up_to(first + length, limits.segment_s, "a segment")
        body = body if response.raw.status == 206 else body[first : first + length]
        if len(body) < length and response.lacking_bytes > 0:
            raise StreamError("the server dropped the connection")
        return body

    async def _decrypted(self, data: bytes, key: Key | None, base: URL) -> bytes:
        if key is None:
            return data
        if self._key is None or self._key[0] != key.link:
            self._key = key.link, await self._get(Resource(key.link), base)
        try:
            decryptor = Cipher(algorithms.AES128(self._key[1]), modes.CBC(key.iv)).decryptor()
            unpadder = padding.PKCS7(8 * _AES_BLOCK_BYTES).unpadder()
            padded = decryptor.update(data) + decryptor.finalize()
            return unpadder.update(padded) + unpadder.finalize()
        except ValueError as error:
            self._key = None
            raise StreamError("a segment cannot be decrypted with its key") from error


def _mark(packets: list[Packet], share: float, title: str) -> None:
    """Put a title on the packet at this share of them, unless the audio has its own there."""
    position = min(int(share * len(packets)), len(packets) - 1)
    if packets[position].title is None:
        packets[position] = packets[position]._replace(title=title)
