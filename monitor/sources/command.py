"""The transport for a station that is a program, such as a tuner, which writes to its output."""

from __future__ import annotations

import asyncio
import os
import re
import sys
import time
from pathlib import Path

from monitor.base.errors import StreamError
from monitor.base.text import decode_any, printable
from monitor.sources.continuous import ContinuousSource
from monitor.sources.request_options import Command, RequestOptions
from monitor.sources.resume_state import ResumeState
from monitor.sources.settings import COMMAND
from monitor.sources.source import Chunk

_GUARD = str(Path(__file__).with_name("command_guard.py"))
_OWN_VARIABLE_PREFIX = "MONITOR_"
# A URL's login and query may be credentials. Colours and FFmpeg's addresses are noise.
_NOT_SHOWN = re.compile(r"(?<=://)[^/\s]*@|(?<=\S)\?\S*=\S*|\x1b\[[\d;]*\w| @ 0x[\da-f]+")


class CommandSource(ContinuousSource):
    """Receives a station's audio from a program's output, and its error text if it fails."""

    transport = "command"
    not_audio_cause = (
        "the command's output is not audio in a known format; "
        "for raw PCM, set pcm_rate_hz and pcm_channels"
    )

    def __init__(
        self, guard: asyncio.subprocess.Process, options: RequestOptions, resume_state: ResumeState
    ) -> None:
        super().__init__(options, resume_state)
        self._guard, self._last_words = guard, b""
        self._errors_read = asyncio.create_task(self._keep_last_words())
        self._period_from_s, self._period_audio_s = time.monotonic(), 0.0
        self._fast_periods = 0

    @classmethod
    async def start(
        cls, command: Command, options: RequestOptions, resume_state: ResumeState
    ) -> CommandSource:
        """Run the command, with no shell, and without the daemon's token and database URL."""
        pipe = asyncio.subprocess.PIPE
        try:
            guard = await asyncio.create_subprocess_exec(
                *(sys.executable, "-I", "-S", _GUARD, str(COMMAND.stop_s), *command.arguments),
                stdin=pipe,
                stdout=pipe,
                stderr=pipe,
                limit=COMMAND.buffer_bytes // 2,  # a reader pauses at twice its limit
                cwd=command.folder,
                env={k: v for k, v in os.environ.items() if not k.startswith(_OWN_VARIABLE_PREFIX)},
                start_new_session=True,  # a signal to the daemon's group must not kill the guard
            )
        except OSError as error:
            raise StreamError(f"the command cannot be started: {error.strerror}") from error
        return cls(guard, options, resume_state)

    async def read(self, idle_for_s: float | None = None) -> Chunk:
        chunk = await super().read(idle_for_s)
        if self._options.demuxing.pcm is not None:
            self._check_speed(chunk)
        return chunk

    async def close(self) -> None:
        assert self._guard.stdin is not None
        self._guard.stdin.close()
        try:
            # The guard counts as running until its output has been read to the end.
            async with asyncio.timeout(COMMAND.stop_s + COMMAND.kill_s):
                while await self._receive():
                    pass
                await self._guard.wait()
        except TimeoutError:  # a process is stuck in a driver, and the guard goes on killing it
            pass
        finally:
            self._errors_read.cancel()
            await asyncio.wait([self._errors_read])

    async def _receive(self) -> bytes:
        assert self._guard.stdout is not None
        return await self._guard.stdout.read(COMMAND.buffer_bytes)

    async def _pause(self, pause_s: float) -> None:
        """Wait briefly. A long pause would make arrival times late, since output is read anyway."""
        await asyncio.sleep(min(pause_s, COMMAND.pause_s))

    async def _explained(self, cause: str | None) -> StreamError:
        assert self._guard.stdout is not None
        if self._guard.stdout.at_eof():
            await asyncio.wait([self._errors_read], timeout=COMMAND.stop_s)
            status = await self._guard.wait()
            if status or cause is None:
                cause = f"the command ended with status {status}"
        lines = _NOT_SHOWN.sub("", decode_any(self._last_words)).splitlines()
        words = " / ".join([it.strip() for it in lines if it.strip()][-COMMAND.cause_lines :])
        return StreamError(
            ": ".join(filter(None, [cause, printable(words)[-COMMAND.cause_chars :]]))
        )

    async def _keep_last_words(self) -> None:
        assert self._guard.stderr is not None
        while data := await self._guard.stderr.read(COMMAND.buffer_bytes):
            self._last_words = (self._last_words + data)[-COMMAND.kept_error_bytes :]

    def _check_speed(self, chunk: Chunk) -> None:
        """Refuse PCM that comes too fast: it is at the wrong pitch, and nothing would match."""
        self._period_audio_s += chunk.duration_s
        if (period_s := chunk.arrived_s - self._period_from_s) < COMMAND.speed_period_s:
            return
        speed = self._period_audio_s / period_s
        self._fast_periods = self._fast_periods + 1 if speed > COMMAND.most_speed else 0
        self._period_from_s, self._period_audio_s = chunk.arrived_s, 0.0
        if self._fast_periods > 1:
            raise StreamError(
                f"the command writes {speed:.1f} times as fast as pcm_format, pcm_rate_hz and "
                "pcm_channels describe"
            )
