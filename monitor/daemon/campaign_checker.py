"""Raises an event for each booking of a campaign whose window closes unfilled."""

import asyncio
import logging
from collections.abc import Callable

from monitor.base.errors import MonitorError
from monitor.config.model import Config
from monitor.daemon.settings import DAEMON
from monitor.reports.filters import Filters
from monitor.reports.scope import ReportScope
from monitor.reports.unfilled import unfilled_since_checked
from monitor.store.plays.campaigns import Campaign
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now, to_ms

log = logging.getLogger(__name__)


class CampaignChecker:
    """Checks ad campaigns as they run, and raises an event for each booked ad that did not air.

    A campaign's events and the time up to which it was checked are written together, so a restart
    or a change of leader neither loses an event nor repeats one.
    """

    def __init__(
        self, play_log: PlayLog, config: Callable[[], Config], is_leader: Callable[[], bool]
    ) -> None:
        self._log, self._config, self._is_leader = play_log, config, is_leader
        self._due_ms: dict[tuple[str, int], int] = {}
        self._revision: object = None

    async def run(self) -> None:
        while True:
            await asyncio.sleep(DAEMON.campaign_poll_interval_s)
            try:
                if self._is_leader():
                    await self.check_due()
            except MonitorError as error:
                log.warning("campaigns cannot be checked: %s", error)
                await asyncio.sleep(DAEMON.campaign_retry_s)
            except Exception:  # no fault in one plan may stop the monitoring
                log.exception("campaigns cannot be checked")
                await asyncio.sleep(DAEMON.campaign_retry_s)

    async def check_due(self) -> None:
        if (config := self._config()) is not self._revision:  # zones and delays move the windows
            self._revision, self._due_ms = config, {}
        for campaign in await self._log.campaigns.all():
            key = campaign.id, campaign.added_ms
            if self._due_ms.get(key, 0) <= to_ms(now()):
                self._due_ms[key] = await self._check(config, campaign)

    async def _check(self, config: Config, campaign: Campaign) -> int:
        """Raise a campaign's events, and return when to check it again."""
        async with ReportScope.open(config, Filters()) as scope:
            found = await unfilled_since_checked(scope, campaign)
            if not found.has_closed_windows:
                return found.next_due_ms
            async with scope.log.transaction():
                if not await scope.log.campaigns.mark_checked(campaign, to_ms(scope.now)):
                    return 0
                scope.log.add_events(found.events)
        for event in found.events:
            facts = (
                event.data[it]
                for it in ("campaign", "station", "spot", "unfilled", "ordered", "booked_to")
            )
            log.warning("campaign %s: %s did not deliver %s: %d of %d are unfilled at %s", *facts)
        return found.next_due_ms
