import compileall
import gc
import os
import shutil
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pytest
from hypothesis import HealthCheck, settings

import monitor
from monitor.base.memory import collect_rarely
from monitor.daemon.worker.warm_up import WARM_UPS
from monitor.store.database.location import DataLocation
from tests.support import cold, sound
from tests.support.postgres import Postgres
from tests.support.radio import Server

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
collect_rarely()


def pytest_xdist_setupnodes():
    """The kernels and the modules are compiled once, and not by every process of the tests."""
    compileall.compile_dir(Path(monitor.__file__).parent, quiet=2)
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        for done in [pool.submit(it) for it in WARM_UPS]:
            done.result()


def pytest_collection_modifyitems(items):
    """Spread the tests that wait for audio in real time among those that keep a core busy.

    They end sooner than the others, since one that began last would run alone.
    """
    first = "releases", "test_journeys.py", "daemon", "web", "cli"
    items.sort(key=lambda item: [name not in item.path.parts[-3:] for name in first])
    waiting = [it for it in items if {"daemon", "sources"} & {*it.path.parts[-3:]}]
    places = {it: 0.8 * n / len(waiting) for n, it in enumerate(waiting)}
    busy = [it for it in items if it not in places]
    places |= {it: n / len(busy) for n, it in enumerate(busy)}
    items.sort(key=places.get)


def pytest_collection_finish():
    gc.freeze()  # or each collection would go through every module and test again


@pytest.fixture(autouse=True)
def isolated(tmp_path, monkeypatch):
    """No test sees the developer's config, data, token or proxy."""
    monkeypatch.chdir(tmp_path)
    for name in list(os.environ):
        if name.lower().endswith("_proxy") or name in (
            "MONITOR_TOKEN",
            "MONITOR_DATABASE",
            "NOTIFY_SOCKET",
        ):
            monkeypatch.delenv(name)


@pytest.fixture(autouse=True)
def within_one_day(request):
    """Wait for midnight to pass in the tests that look for what just aired under "today"."""
    if request.path.name in ("test_archiving.py", "test_dashboard.py", "test_journeys.py"):
        before_s, after_s = 100, 90  # about a test's length, and its stations' longest burst
        since_s = (time.time() + before_s) % 86400
        time.sleep(max(before_s + after_s - since_s, 0))


@pytest.fixture
def server():
    with Server() as running:
        yield running


@pytest.fixture(scope="session")
def postgres():
    with Postgres(fsync="off") as running:
        yield running


@pytest.fixture(params=["sqlite", "postgres"])
def location(request):
    """./data, with each of the drivers in turn."""
    is_shared = request.param == "postgres"
    url = request.getfixturevalue("postgres").new_database() if is_shared else None
    return DataLocation(Path("data"), url)


@pytest.fixture(scope="session")
def music(tmp_path_factory):
    """A folder with the tracks of `sound.CATALOG`."""
    folder = tmp_path_factory.mktemp("music")
    for track, (_, audio) in sound.CATALOG.items():
        tags = {"title": track.title(), "artist": "The Testers"}
        (folder / f"{track}.flac").write_bytes(sound.encode(audio, "flac", tags=tags))
    return folder


@pytest.fixture(scope="session")
def imported(music, tmp_path_factory):
    folder = tmp_path_factory.mktemp("imported")
    for track, (kind, _) in sound.CATALOG.items():
        monitor.open_catalog(folder).add(music / f"{track}.flac", kind=kind)
    return folder


@pytest.fixture
def data(imported, tmp_path):
    """./data, with those tracks in its catalog."""
    return shutil.copytree(imported, tmp_path / "data")


@pytest.fixture(scope="session")
def long_songs(tmp_path_factory):
    """A folder with `cold.SONGS` and an ad."""
    return cold.write_tracks(tmp_path_factory.mktemp("long-songs"))


@pytest.fixture(scope="session")
def imported_long_songs(long_songs, tmp_path_factory):
    cold.import_tracks(long_songs, "--data", folder := tmp_path_factory.mktemp("imported"))
    return folder


@pytest.fixture
def cold_data(imported_long_songs, tmp_path):
    """./data, with those tracks in its catalog."""
    return shutil.copytree(imported_long_songs, tmp_path / "data")
