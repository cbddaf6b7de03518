"""A server on loopback that says exactly the bytes it is told to, however ill-formed."""

import asyncio
import math
import socket
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

from tests.support.sound import MP3_BYTES_PER_S

OK = b"HTTP/1.0 200 OK\r\nContent-Type: audio/mpeg\r\n\r\n"


@dataclass
class Request:
    target: str
    headers: dict
    body: bytes


class Server:
    """A route is the bytes of a whole response, or a coroutine function of (request, writer)."""

    def __init__(self, tls=None):
        self.routes, self.requests = {}, []
        self._socket = socket.create_server(("127.0.0.1", 0), backlog=2048)
        self.port, self._tls = self._socket.getsockname()[1], tls
        self._loop, self._stop = asyncio.new_event_loop(), asyncio.Event()

    def __enter__(self):
        self._thread = threading.Thread(target=self._run, daemon=True)
        self._thread.start()
        return self

    def __exit__(self, *_):
        self._loop.call_soon_threadsafe(self._stop.set)
        self._thread.join()

    def url(self, path):
        return f"http{'s' if self._tls else ''}://127.0.0.1:{self.port}{path}"

    def add(self, path, route):
        self.routes[path] = route
        return self.url(path)

    def asked_for(self, path):
        return [it for it in self.requests if it.target.partition("?")[0] == path]

    def _run(self):
        with asyncio.Runner(loop_factory=lambda: self._loop) as runner:
            runner.run(self._serve())

    async def _serve(self):
        listening = await asyncio.start_server(
            self._answer, sock=self._socket, ssl=self._tls, backlog=2048
        )
        await self._stop.wait()
        listening.close()

    async def _answer(self, reader, writer):
        with suppress(OSError, asyncio.IncompleteReadError, asyncio.CancelledError):
            first, *lines = (await reader.readuntil(b"\r\n\r\n")).decode("latin-1").split("\r\n")
            headers = {
                name.lower(): value for name, _, value in (it.partition(": ") for it in lines)
            }
            body = await reader.readexactly(int(headers.get("content-length", 0)))
            request = Request(first.split()[1], headers, body)
            self.requests.append(request)
            route = self.routes.get(request.target.partition("?")[0], response(b"", 404))
            if isinstance(route, bytes):
                writer.write(route)
            else:
                await route(request, writer)
            await writer.drain()
        writer.close()


def response(body, status=200, **headers):
    body = body.encode() if isinstance(body, str) else body
    fields = {"Content_Length": len(body), "Connection": "close", **headers}
    head = "".join(f"{name.replace('_', '-')}: {value}\r\n" for name, value in fields.items())
    return f"HTTP/1.1 {status} X\r\n{head}\r\n".encode() + body


def redirect(location):
    return response(b"", 302, Location=location)


def with_titles(audio, interval, titles):
    """ICY metadata after every `interval` bytes. The titles come first, and then empty blocks."""
    parts, titles = [], iter(titles)
    for at in range(0, len(audio), interval):
        title = next(titles, None)
        block = b"" if title is None else b"StreamTitle='%s';StreamUrl='';" % title
        block += bytes(-len(block) % 16)
        parts += [audio[at : at + interval], bytes([len(block) // 16]), block]
    return b"".join(parts if len(audio) % interval == 0 else parts[:-2])


def once(data):
    """All of it at full speed to the first listener, and nothing to any other."""
    answers = iter([OK + data])

    async def route(_, writer):
        writer.write(next(answers, response(b"", 404)))

    return route


class Live:
    """A station in real time. It goes on air with its first listener's burst, and goes round."""

    def __init__(self, data, burst_s=4.0, bytes_per_s=MP3_BYTES_PER_S, interval_s=0.1, head=OK):
        self.data, self.burst_s, self.bytes_per_s = memoryview(data), burst_s, bytes_per_s
        self.head = head
        self.began_s = None
        self.behind_s = 0.0
        """For new listeners, as if they had reached another edge."""
        self.is_refusing = False
        self.stalled_until_s = 0.0
        self.last_position_s = math.inf
        self.garbage = b""
        self.connections = 0
        self._interval_s, self._drops = interval_s, 0

    @property
    def position_s(self):
        return 0.0 if self.began_s is None else time.time() - self.began_s

    def drop(self):
        self._drops += 1

    async def __call__(self, _, writer):
        if self.is_refusing:
            writer.write(response(b"", 503))
            return
        self.began_s = self.began_s or time.time() - self.burst_s
        self.connections += 1
        drops, behind_s = self._drops, self.behind_s
        sent = max(int((self.position_s - behind_s - self.burst_s - 0.01) * self.bytes_per_s), 0)
        writer.write(self.head)
        while drops == self._drops:
            due = int(min(self.position_s - behind_s, self.last_position_s) * self.bytes_per_s)
            while sent < due and time.time() >= self.stalled_until_s:
                chunk = self.data[sent % len(self.data) :][: due - sent]
                writer.write(chunk)
                sent += len(chunk)
            garbage, self.garbage = self.garbage, b""
            writer.write(garbage)
            await writer.drain()
            await asyncio.sleep(self._interval_s)


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as probe:
        return probe.getsockname()[1]
