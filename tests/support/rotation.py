"""A data folder in which stations air generated songs under titles, for learning from."""

from itertools import count

from monitor.config.model import Config
from monitor.jobs.learn.job import backfill_learned, learn
from monitor.store.plays.play import from_ms, to_ms
from tests.support.archived_station import START
from tests.support.records import at
from tests.support.sound import RATE_HZ, join, song, speech
from tests.support.titles import show_titles

RED, BLUE, GREEN = song(201, 50), song(204, 45), song(203, 48)
STATIONS = "one", "two", "three"


class TitledStations:
    """The `STATIONS` are trusted, and any other is not."""

    def __init__(self, past, first_seed=300):
        self.past, self.log, self.catalog = past, past.log, past.catalog
        stations = [
            {"id": it, "url": "http://127.0.0.1:1/", "trust_titles": True} for it in STATIONS
        ]
        past.config = self.config = Config(
            **past.config.model_dump(include={"data_dir", "database"}),
            station=stations,
            archive={"days": 36500},
        )
        self._seeds, self._until_ms = count(first_seed), {}

    async def air(self, station, *parts, delay_s=0):
        """Each part is audio, seconds of talk, or a title that comes up with the next part.

        Gives the start of each audio part, in seconds from START.
        """
        began_ms = self._until_ms.get(station, to_ms(at(START)))
        audio, titles, starts_s, at_ms = [], [], [], began_ms
        for part in 45, *parts, 45:
            if isinstance(part, str):
                titles.append((at_ms + 1000 * delay_s, part))
                continue
            if isinstance(part, int):
                part = speech(next(self._seeds), part)
            else:
                starts_s.append((at_ms - to_ms(at(START))) / 1000)
            audio.append(part)
            at_ms += round(1000 * len(part) / RATE_HZ)
        await self.past.air(
            join(*audio), station, from_ms(began_ms).replace(tzinfo=None).isoformat()
        )
        if titles:
            await show_titles(self.log, station, titles)
        self._until_ms[station] = at_ms + 120_000
        return starts_s

    async def learn(self):
        """Gives the catalog's tracks, by title."""
        self.result = await learn(self.config, self.log, self.catalog, lambda *_: None)
        await backfill_learned(self.config, self.log, self.catalog, lambda *_: None)
        return sorted(await self.catalog.all(), key=lambda it: it.title)

    async def names(self):
        return [(it.artist, it.title) for it in await self.learn()]
