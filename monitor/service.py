"""Runs the daemon with its HTTP server, and handles the signals to reload and stop."""

import asyncio
import gc
import logging
import resource
import signal
from collections.abc import Awaitable, Callable
from contextlib import suppress

from monitor.base.errors import MonitorError
from monitor.base.memory import keep_releasing_memory
from monitor.base.text import counted
from monitor.config.model import Config
from monitor.config.values import Address
from monitor.daemon import systemd
from monitor.daemon.daemon import Daemon, OnEvent
from monitor.web.server import serving

log = logging.getLogger(__name__)

_FIXED_AT_START = ("data_dir", "database", "listen", "workers", "log_format")
_WANTED_OPEN_FILES = 65536


async def serve(
    config: Config,
    reread: Callable[[], Config],
    on_event: OnEvent,
    prepare: Callable[[Address], Awaitable[None]],
) -> None:
    """Run the daemon and its server until cancelled. SIGHUP reloads the config with `reread`.

    `prepare` runs once the server is up, before any station is monitored.
    """
    _raise_open_file_limit()
    async with Daemon.open(config, on_event) as daemon, serving(daemon) as address:
        loop = asyncio.get_running_loop()
        loop.add_signal_handler(signal.SIGHUP, _reload, daemon, reread)
        tasks = [
            asyncio.create_task(it) for it in (systemd.feed_watchdog(), keep_releasing_memory())
        ]
        try:
            log.info("the dashboard is at http://%s/", address)
            systemd.notify("READY=1")
            await prepare(address)
            log.info("watching %s", counted(len(daemon.config.monitored), "station"))
            gc.freeze()  # so that a full collection skips the modules and the server's routes
            await daemon.run()
        finally:
            systemd.notify("STOPPING=1")
            for task in tasks:
                task.cancel()


async def until_signalled(work: Awaitable[None]) -> None:
    """Await `work`. SIGINT or SIGTERM cancels it, once, and this then returns normally."""
    task, loop = asyncio.ensure_future(work), asyncio.get_running_loop()
    for number in signal.SIGINT, signal.SIGTERM:
        loop.add_signal_handler(number, lambda: task.cancelling() or task.cancel())
    with suppress(asyncio.CancelledError):
        await task


def _reload(daemon: Daemon, reread: Callable[[], Config]) -> None:
    systemd.notify_reloading()
    try:
        config, running = reread(), daemon.config
        fixed = {key: getattr(running, key) for key in _FIXED_AT_START}
        if changed := [key for key, value in fixed.items() if getattr(config, key) != value]:
            log.warning("a change of %s takes a restart", " and ".join(changed))
        config = config.model_copy(update=fixed)
        config.check_exposure(has_users=daemon.has_users)
    except MonitorError as error:
        daemon.is_config_current = False
        for line in str(error).splitlines():
            log.error("the config was not reloaded, and the old one stays: %s", line)
    else:
        daemon.reconfigure(config)
        log.info("reloaded the config: %s", counted(len(config.station), "station"))
    systemd.notify("READY=1")


def _raise_open_file_limit() -> None:
    """Raise the soft limit on open files, since the usual 1024 is too few for many stations."""
    soft, hard = resource.getrlimit(resource.RLIMIT_NOFILE)
    wanted = _WANTED_OPEN_FILES if hard == resource.RLIM_INFINITY else min(hard, _WANTED_OPEN_FILES)
    with suppress(ValueError, OSError):
        resource.setrlimit(resource.RLIMIT_NOFILE, (max(soft, wanted), hard))
