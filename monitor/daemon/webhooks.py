"""Delivers events to one receiver, signed as the Standard Webhooks specification says."""

import asyncio
import base64
import hashlib
import hmac
import logging
import time
from collections.abc import Callable
from contextlib import suppress
from itertools import takewhile

import aiohttp

from monitor.config.model import Webhook
from monitor.config.values import signing_key
from monitor.daemon.news import News
from monitor.errors import StorageError, StreamError
from monitor.playlog.events import Event
from monitor.playlog.log import PlayLog
from monitor.streams.addresses import shown, web_url
from monitor.streams.causes import plain_causes

log = logging.getLogger(__name__)

_TIMEOUT_S = 15.0
# After a failure, the receiver rests and so does the event. The event's rest grows longer, so one
# that is always refused comes to hold up no other.
_LONGEST_RECEIVER_REST_S = 20.0
_LONGEST_EVENT_REST_S = 300.0
_LOOK_INTERVAL_S = 1.0


def receiver_of(webhook: Webhook) -> str:
    """What the queue knows it by. The URL itself may hold a credential."""
    return hashlib.sha256(webhook.url.encode()).hexdigest()[:16]


def signed_headers(event: Event, body: bytes, secret: str, now_s: int) -> dict[str, str]:
    digest = hmac.digest(signing_key(secret), f"{event.id}.{now_s}.".encode() + body, "sha256")
    return {
        "content-type": "application/json",
        "webhook-id": event.id,
        "webhook-timestamp": str(now_s),
        "webhook-signature": f"v1,{base64.b64encode(digest).decode()}",
    }


class Courier:
    def __init__(
        self, webhook: Webhook, play_log: PlayLog, news: News, is_on_duty: Callable[[], bool]
    ) -> None:
        """In a cluster, only one node's couriers are on duty."""
        self.webhook = webhook
        self.backlog = 0
        self.deliveries = 0
        self.failures = 0
        self._log, self._news, self._is_on_duty = play_log, news, is_on_duty
        self._receiver = receiver_of(webhook)
        self._failures_in_a_row = 0
        self._delivered: set[int] = set()

    async def run(self) -> None:
        timeout = aiohttp.ClientTimeout(total=_TIMEOUT_S)
        async with aiohttp.ClientSession(timeout=timeout, trust_env=True) as session:
            while True:
                seen_number, is_busy = self._news.latest_number, False
                with suppress(StorageError):  # the recorder says why, and the queue stays as it is
                    is_busy = await self._deliver_due(session)
                if not is_busy:
                    await self._news.wait(seen_number, _LOOK_INTERVAL_S)

    async def _deliver_due(self, session: aiohttp.ClientSession) -> bool:
        await self._strike_off()
        if not self._is_on_duty():
            self.backlog = 0
            return False
        events = self._log.events
        self.backlog = await events.backlog(self._receiver)
        due = await events.due(self._receiver, round(time.time() * 1000)) if self.backlog else []
        for event, attempts in takewhile(lambda _: self._is_on_duty(), due):
            if not await self._send(session, event):
                rest_s = min(2 ** min(attempts, 16), _LONGEST_EVENT_REST_S)
                async with self._log.transaction(alone=False):
                    await events.postpone(
                        self._receiver, event.number, round(1000 * (time.time() + rest_s))
                    )
                await asyncio.sleep(
                    min(2 ** min(self._failures_in_a_row - 1, 16), _LONGEST_RECEIVER_REST_S)
                )
                break
            self._delivered.add(event.number)
            await self._strike_off()
        return bool(due)

    async def _strike_off(self) -> None:
        """While the log cannot be written, what has been delivered is remembered here."""
        if self._delivered:
            async with self._log.transaction(alone=False):
                await self._log.events.mark_delivered(self._receiver, self._delivered)
            self._delivered.clear()

    async def _send(self, session: aiohttp.ClientSession, event: Event) -> bool:
        url, body = web_url(self.webhook.url), event.payload.encode()
        secret = self.webhook.secret.get_secret_value()
        headers = signed_headers(event, body, secret, int(time.time()))
        try:
            with plain_causes(url, f"it did not answer within {_TIMEOUT_S:g} s"):
                async with session.post(
                    url, data=body, headers=headers, allow_redirects=False
                ) as answer:
                    if not 200 <= answer.status < 300:
                        raise StreamError(f"it answered HTTP {answer.status}")
        except StreamError as error:
            if not self._failures_in_a_row:
                log.warning(
                    "the webhook at %s failed, and is retried: %s", shown(url.origin()), error
                )
            self.failures += 1
            self._failures_in_a_row += 1
            return False
        self.deliveries, self._failures_in_a_row = self.deliveries + 1, 0
        return True
