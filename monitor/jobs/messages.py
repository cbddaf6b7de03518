"""Sends one message through Apprise, which knows e-mail and the chat services."""

import asyncio
import logging
import tempfile
import threading
from concurrent.futures import Future
from pathlib import Path
from typing import Any

from monitor.base.errors import MonitorError, UsageError
from monitor.base.text import printable
from monitor.base.waiting import within
from monitor.config.receivers import Receiver
from monitor.jobs.settings import MESSAGES
from monitor.store.plays.messages import Message

_library_log = logging.getLogger("apprise")


def check_receiver(receiver: Receiver) -> None:
    """Raise UsageError if Apprise cannot use a receiver's URL. It connects to nothing."""
    _apprise_for(receiver)


async def send_message(receiver: Receiver, message: Message) -> None:
    """Send a message. Raises MonitorError with the cause, and never with the URL."""
    result: Future[None] = Future()

    def send() -> None:
        if result.set_running_or_notify_cancel():
            try:
                _send(receiver, message)
                result.set_result(None)
            except Exception as error:  # a service's plugin can raise anything
                cause = str(error) if isinstance(error, MonitorError) else type(error).__name__
                result.set_exception(MonitorError(cause))

    # A thread of its own, since one that hangs must hold up neither the pool nor the exit.
    threading.Thread(target=send, daemon=True).start()
    try:
        await within(MESSAGES.sending_s, asyncio.wrap_future(result))
    except (MonitorError, TimeoutError) as error:
        cause = str(error) or f"it took over {MESSAGES.sending_s:g} s"
        raise MonitorError(f"a message to {receiver.shown} was not sent: {cause}") from None


def _send(receiver: Receiver, message: Message) -> None:
    sender, causes = _apprise_for(receiver), _Causes()
    _library_log.addHandler(causes)
    try:
        with tempfile.TemporaryDirectory(prefix="broadcast-monitor-") as folder:
            path = Path(folder, message.file_name or "none")
            path.write_bytes(message.file)
            is_sent = sender.notify(
                title=printable(message.title)[: MESSAGES.longest_title_chars],
                body="\n".join(map(printable, message.body.split("\n"))),
                body_format="text",  # so that a service that takes markup escapes it
                attach=str(path) if message.file_name else None,
            )
    finally:
        _library_log.removeHandler(causes)
    if not is_sent:
        raise MonitorError(causes.last or "the service refused it")


def _apprise_for(receiver: Receiver) -> Any:
    import apprise  # slow to import, and seldom needed

    _library_log.propagate = False  # its lines can hold parts of a URL, which is a credential
    sender = apprise.Apprise(
        asset=apprise.AppriseAsset(app_id="broadcast-monitor", async_mode=False)
    )
    if not sender.add(receiver.url.get_secret_value()):
        raise UsageError(f"Apprise does not accept the URL of {receiver.shown}")
    return sender


class _Causes(logging.Handler):
    """Captures the warning that the mail and chat library logs when a message fails."""

    def __init__(self) -> None:
        super().__init__(logging.WARNING)
        self.last, self._thread = "", threading.get_ident()

    def emit(self, record: logging.LogRecord) -> None:
        if record.thread == self._thread:
            self.last = printable(record.getMessage()).rstrip(".")[: MESSAGES.longest_title_chars]
