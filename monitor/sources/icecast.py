"""The transport for a stream that is one endless HTTP response, as from Icecast or SHOUTcast."""

from monitor.base.errors import StreamError
from monitor.sources.continuous import ContinuousSource
from monitor.sources.first_response import FirstResponse
from monitor.sources.http.failures import as_stream_errors
from monitor.sources.source import Source


async def accept(first: FirstResponse) -> Source | None:
    """Accept any body that is not text. Servers' content types are too often wrong to use."""
    return IcecastSource(first) if first.text_format is None else None


class IcecastSource(ContinuousSource):
    """Receives an Icecast or SHOUTcast station's audio and titles from one HTTP response."""

    transport = "HTTP stream"
    not_audio_cause = "what the server sends is not audio, or is in an unsupported codec"

    def __init__(self, first: FirstResponse) -> None:
        interval = first.response.raw.headers.get("icy-metaint", "")[:10]
        interval_bytes = int(interval) if interval.isdecimal() else 0
        super().__init__(first.fetcher.request_options, first.resume_state, interval_bytes)
        self._response, self._head = first.response, first.head

    async def close(self) -> None:
        self._response.raw.close()

    async def _receive(self) -> bytes:
        head, self._head = self._head, b""
        with as_stream_errors(self._response.url, "the connection timed out"):
            return head or await self._response.read_some()

    async def _pause(self, pause_s: float) -> None:
        await self._response.pause(pause_s)

    async def _explained(self, cause: str | None) -> StreamError:
        return StreamError(cause or "the server ended the stream")
