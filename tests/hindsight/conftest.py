import pytest

from tests.support.hindsight import Past


@pytest.fixture
async def past():
    async with Past.open() as opened:
        yield opened
