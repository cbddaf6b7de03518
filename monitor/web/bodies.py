"""Reads JSON bodies and file uploads, within limits of size and time."""

import asyncio
import json
import tempfile
from collections.abc import AsyncIterator, Awaitable, Callable
from contextlib import asynccontextmanager
from dataclasses import dataclass
from functools import partial
from pathlib import Path, PureWindowsPath

from aiohttp import BodyPartReader, web
from aiohttp.http import HttpProcessingError

from monitor.base.errors import StorageError, UsageError
from monitor.base.text import printable
from monitor.base.waiting import within
from monitor.web.errors import HttpError
from monitor.web.settings import CONCURRENCY, TIMEOUTS

MAX_JSON_BYTES = 64 << 10
_MOST_PARTS = 20
_MAX_NAME_BYTES = 200
_CHUNK_BYTES = 1 << 16

UPLOAD_SLOTS = web.AppKey("uploads", asyncio.Semaphore)
_Read = Callable[[], Awaitable[bytes]]


@dataclass(frozen=True, slots=True)
class Upload:
    """An uploaded file, saved to a temporary path, with the other fields of its form."""

    path: Path
    fields: dict[str, str]


async def read_json(request: web.Request) -> object:
    async with _receiving(request, MAX_JSON_BYTES, TIMEOUTS.json_body_s):
        data = await _read_small_body(request.content.readany)
    try:
        return json.loads(data)
    except (ValueError, RecursionError) as error:
        raise UsageError("the body is not JSON") from error


@asynccontextmanager
async def receive_upload(
    request: web.Request, limit_bytes: int, name: str
) -> AsyncIterator[Upload]:
    """Save a form's file, or else the whole body, and delete it when the context exits.

    `name` is used for a file that has none. Raises HttpError if the body is too large or too slow,
    or if too many uploads are in progress.
    """
    if request.app[UPLOAD_SLOTS].locked():
        message = f"{CONCURRENCY.most_uploads} uploads are already in progress"
        raise HttpError(429, message, {"Retry-After": "5"})
    async with request.app[UPLOAD_SLOTS]:
        with tempfile.TemporaryDirectory(prefix="broadcast-monitor-") as folder:
            async with _receiving(request, limit_bytes, TIMEOUTS.upload_s):
                if request.content_type == "multipart/form-data":
                    upload = await _from_form(request, Path(folder), limit_bytes, name)
                else:
                    upload = Upload(Path(folder, _safe_name(name)), {})
                    await _save(request.content.readany, upload.path, limit_bytes)
            yield upload


async def _from_form(request: web.Request, folder: Path, limit_bytes: int, name: str) -> Upload:
    reader, path, fields = await request.multipart(), None, {}
    for _ in range(_MOST_PARTS):
        part = await reader.next()
        if not isinstance(part, BodyPartReader):
            break
        read = partial(part.read_chunk, _CHUNK_BYTES)
        if part.filename is None and part.name != "file":
            if value := (await _read_small_body(read)).decode(errors="replace").strip():
                fields[part.name or ""] = value
        elif path is None:
            path = folder / _safe_name(part.filename or name)
            await _save(read, path, limit_bytes)
        else:
            raise UsageError("send one file at a time")
    if path is None:
        raise UsageError("the form has no file")
    return Upload(path, fields)


@asynccontextmanager
async def _receiving(
    request: web.Request, limit_bytes: int, deadline_s: float
) -> AsyncIterator[None]:
    """Check the declared length, apply the deadline, and report parser errors as UsageError."""
    if (request.content_length or 0) > limit_bytes + MAX_JSON_BYTES:
        raise _too_large(limit_bytes)
    try:
        async with asyncio.timeout(deadline_s):
            yield
    except TimeoutError as error:
        raise HttpError(408, "the body took too long to arrive") from error
    except (
        ValueError,
        AssertionError,
        RuntimeError,
        HttpProcessingError,
        web.RequestPayloadError,
    ) as error:
        raise UsageError("the body is malformed") from error


async def _chunks(read: _Read, limit_bytes: int) -> AsyncIterator[bytes]:
    left_bytes = limit_bytes
    while chunk := await within(TIMEOUTS.body_stall_s, read()):
        if (left_bytes := left_bytes - len(chunk)) < 0:
            raise _too_large(limit_bytes)
        yield chunk


async def _read_small_body(read: _Read) -> bytes:
    return b"".join([chunk async for chunk in _chunks(read, MAX_JSON_BYTES)])


async def _save(read: _Read, path: Path, limit_bytes: int) -> None:
    try:
        with path.open("wb") as file:
            async for chunk in _chunks(read, limit_bytes):
                file.write(chunk)
    except (ConnectionError, TimeoutError):
        raise
    except OSError as error:
        raise StorageError(f"cannot save the upload: {error.strerror}") from error


def _too_large(limit_bytes: int) -> HttpError:
    return HttpError(413, f"the body is too large: the limit is {limit_bytes >> 10:,} kB")


def _safe_name(name: str) -> str:
    """Return a client's file name without folders or control characters, cut to a safe length."""
    name = printable(PureWindowsPath(name).name).strip(". ")
    return name.encode()[-_MAX_NAME_BYTES:].decode(errors="ignore") or "upload"
