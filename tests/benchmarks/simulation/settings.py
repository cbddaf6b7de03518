"""The simulation's timetable and config. Times are true seconds since it began.

The daemon polls several times a second, which is too dear for 30 days. So the stations play tracks
only in a *busy spell* at the start of each *round*, and the clock leaps through the rest.
"""

from datetime import UTC, datetime
from pathlib import Path

from monitor.config.model import Config

HOUR_S = 3600
DAY_S = 24 * HOUR_S

ROUND_S = 2 * HOUR_S
ROUNDS_PER_DAY = DAY_S // ROUND_S
BUSY_S = 140
# Tracks air in this part of a busy spell. The rest lets stations connect, and plays end.
FIRST_AIRING_S, LAST_AIRING_END_S = 6, 125
# Between busy spells, the clock stops this often, for long enough that each timer has its turn.
LEAP_S = 900
STOP_S = 0.6

# Within a day of this, clocks go back in Sydney, back at midnight in Santiago, and forward in
# Mexico City. Each busy spell spans an odd hour in UTC, which is a midnight in each zone at times.
START_EPOCH_S = datetime(2022, 4, 2, 12, 58, 55, tzinfo=UTC).timestamp()
ZONES = "Australia/Sydney", "America/Santiago", "America/Mexico_City"
STATIONS = "north", "south"

CATALOG_TRACKS = 24
CATALOG_CHANGE_S = 30
"""At this second of each round, the catalog gains a track and loses its oldest."""

LARGEST_STEP_S = 3 * HOUR_S
# Each connection gets a server that is up to this far behind the broadcast.
LARGEST_SERVER_LAG_S = 1.5
LARGEST_BURST_S = 10.0


def config_for(data_dir: Path) -> Config:
    """Return a config with limits so short that every kind of file expires within two days."""
    return Config.model_validate(
        {
            "data_dir": data_dir,
            "workers": 1,
            "archive": {"days": 0.75},
            "recording": {"enabled": True, "days": 0.25, "keep_kinds": ["ad"], "keep_days": 1},
            "station": [{"id": name, "url": f"http://{name}.invalid/"} for name in STATIONS],
        }
    )
