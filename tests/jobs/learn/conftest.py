"""Fixtures for the tests of learning."""

from pathlib import Path

import pytest

from monitor.store.database.location import DataLocation
from tests.support.archived_station import ArchivedStation
from tests.support.rotation import RED, TitledStations


@pytest.fixture
async def radio():
    async with ArchivedStation.open(DataLocation(Path("data"))) as past:
        yield TitledStations(past)


@pytest.fixture
async def red(radio):
    """Return a learned track, with plays at 45 and 105 s on the station one."""
    await radio.air("one", "Band - Red", RED, "Station", 10, "Band - Red", RED)
    (track,) = await radio.learn()
    return track
