"""The background task that removes old events and levels."""

import asyncio
import logging
import time
from collections.abc import Callable

from monitor.base.errors import StorageError
from monitor.daemon.settings import DAEMON
from monitor.store.plays.log import PlayLog

log = logging.getLogger(__name__)


async def expire_old_rows(play_log: PlayLog, is_leader: Callable[[], bool]) -> None:
    while True:
        await asyncio.sleep(DAEMON.event_expiry_interval_s)
        if not is_leader():
            continue
        try:
            async with play_log.transaction(exclusive=False):
                await play_log.loudness.expire(now_ms := round(time.time() * 1000))
                if given_up := await play_log.events.expire(now_ms):
                    log.warning("gave up %d webhook deliveries after a week of trying", given_up)
        except StorageError as error:
            log.warning("old events and levels cannot be removed: %s", error)
