"""A worker reconnects for months, so an ended connection must leave nothing behind."""

import asyncio
import gc
import weakref
from functools import partial

import pytest

from monitor.config.model import Config, Station
from monitor.daemon.worker.chronicle import Chronicle
from monitor.daemon.worker.listener import Listener
from monitor.daemon.worker.mill import Mill
from monitor.daemon.worker.scribe import Scribe
from monitor.daemon.worker.watcher import Watcher
from monitor.errors import StreamError
from tests.support.radio import Live
from tests.support.sound import LONG, encode


@pytest.fixture
def without_collector():
    """A worker's first connections are frozen along with its code, and so are never collected."""
    gc.disable()
    yield
    gc.enable()


@pytest.mark.parametrize("fault", ["dropped", "undecodable"])
async def test_an_ended_connection_is_freed(server, monkeypatch, without_collector, fault):
    live, listeners, decode = Live(encode(LONG, "mp3")), [], Listener.decode
    is_back = asyncio.Event()

    def decode_until_the_fault(listener, piece):
        decode(listener, piece)
        if not any(known() is listener for known in listeners):
            listeners.append(weakref.ref(listener))
        if len(listeners) > 1:
            is_back.set()
        elif fault == "undecodable":
            raise StreamError("the stream's audio cannot be decoded")
        else:
            live.drop()

    monkeypatch.setattr(Listener, "decode", decode_until_the_fault)
    station, config, mill = Station(id="one", url=server.add("/one", live)), Config(), Mill()
    chronicle = partial(Chronicle, "one", config, Scribe(), [].extend)
    watcher = Watcher(station, config, mill, [].extend, chronicle)
    async with asyncio.timeout(120), asyncio.TaskGroup() as tasks:
        running = [tasks.create_task(it.run()) for it in (mill, watcher)]
        await is_back.wait()
        are_freed = [known() is None for known in listeners]
        for task in running:
            task.cancel()
    assert are_freed == [True, False]
