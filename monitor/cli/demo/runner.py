"""Runs the demo: imports its catalog, serves its stations and monitors them with the daemon."""

import asyncio
import logging
import operator
import socket
import tempfile
import time
from contextlib import suppress
from pathlib import Path

from monitor.base.errors import MonitorError
from monitor.base.processes import map_in_processes
from monitor.cli.demo.comparison import comparison_table
from monitor.cli.demo.encoding import as_flac
from monitor.cli.demo.programme import DemoTrack, compose_catalog, compose_programmes
from monitor.cli.demo.proof import demo_proof
from monitor.cli.demo.server import DemoServer
from monitor.cli.settings import DEMO
from monitor.config.model import Config, Station
from monitor.config.values import Address
from monitor.daemon.daemon import OnEvent
from monitor.daemon.worker.warm_up import WARM_UPS
from monitor.jobs.importing.importer import ImportRequest
from monitor.jobs.importing.job import add_tracks
from monitor.reports.table import Table
from monitor.service import serve, until_signalled
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import from_s
from monitor.store.plays.selection import PlaySelection

log = logging.getLogger(__name__)


async def run_demo(
    seconds: float | None, listen: Address | None, data_dir: Path | None, on_event: OnEvent
) -> tuple[Table, Table]:
    """Run the demo, and return its comparison and its proof. Only a `data_dir` keeps data."""
    began_s = time.time()
    log.info("composing a small catalog and three stations")
    # The first run compiles kernels for some seconds, so two processes share that work.
    warming = asyncio.create_task(_warm_in_child())
    catalog = await asyncio.to_thread(compose_catalog)
    programmes = compose_programmes(catalog)
    demo_server = DemoServer(programmes)
    for warm in WARM_UPS[::2]:
        warm()
    await warming
    with tempfile.TemporaryDirectory(prefix="broadcast-monitor-demo-") as folder:
        async with demo_server.serving() as urls:
            stations = [
                Station(id=it.station, name=it.name, url=urls[it.station]) for it in programmes
            ]
            overrides = {
                "listen": listen or _free_address(),
                "station": tuple(stations),
                "workers": 1,
            }
            config = Config(data_dir=data_dir or Path(folder, "data")).model_copy(update=overrides)
            config.check_exposure()
            requests = _write_files(catalog, Path(folder))

            async def import_catalog(_: Address) -> None:
                for result in await add_tracks(config.location, requests, processes=0):
                    if result.outcome == "failed":
                        raise MonitorError(f"{result.path}: {result.note}")

            async def run_daemon() -> None:
                with suppress(TimeoutError):
                    async with asyncio.timeout(seconds and seconds - (time.time() - began_s)):
                        await serve(config, lambda: config, on_event, import_catalog)

            await until_signalled(run_daemon())
        ended_s = time.time()
        async with PlayLog.open(config.location) as play_log:
            plays = await play_log.plays.all(
                PlaySelection(list(urls), start=from_s(began_s - DEMO.look_back_s))
            )
        aired = {station: list(demo_server.aired(station, ended_s)) for station in urls}
        proof = await demo_proof(config, aired, ended_s)
    return comparison_table(aired, plays, ended_s), proof


async def _warm_in_child() -> None:
    """Compile kernels in another process. Any that fails there is compiled when it is needed."""
    async for _ in map_in_processes(operator.call, WARM_UPS[1::2], processes=1):
        pass


def _write_files(catalog: dict[str, DemoTrack], folder: Path) -> list[ImportRequest]:
    requests = []
    for track, item in catalog.items():
        path = folder / f"{track}.flac"
        path.write_bytes(as_flac(item.audio, {"title": item.title, "artist": item.artist}))
        requests.append(ImportRequest(path, {"kind": item.kind}))
    return requests


def _free_address() -> Address:
    default = Config().listen
    try:
        socket.create_server(default).close()
    except OSError:
        return Address(default.host, 0)
    return default
