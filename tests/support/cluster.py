"""Three real nodes on a real PostgreSQL, with 30 stations whose play log is known."""

import time
from collections import Counter
from contextlib import ExitStack, contextmanager
from itertools import accumulate

from tests.support.commands import Daemon, epoch_s, rows, run, wait_until, write_config
from tests.support.postgres import Postgres
from tests.support.radio import Live
from tests.support.sound import CATALOG, MP3_BYTES_PER_S, RATE_HZ, encode, join, speech

STATION_COUNT = 30
_ORDER = "long", 4, "alpha", "ident", 3, "north", "bravo", 6
_PARTS = [CATALOG[it][1] if it in CATALOG else speech(it, it) for it in _ORDER]
_ENDS_S = list(accumulate(len(part) / RATE_HZ for part in _PARTS))


def _round_s(station):
    return len(station.data) / MP3_BYTES_PER_S


class Cluster:
    def __init__(self, postgres, stations, nodes):
        self.postgres, self.stations, self.nodes = postgres, stations, nodes

    def holders(self, node):
        """By station that is being heard, its node's name, as this node tells it."""
        status = node.request("/api/v1/stations")[0]
        items = node.get("stations")["items"] if status == 200 else []
        return {it["id"]: it["node"] for it in items if it["state"] == "listening"}

    def stations_of(self, node):
        """As another node tells it."""
        other = next(it for it in self.nodes if it is not node)
        return {station for station, name in self.holders(other).items() if name == node.name}

    def station_nearest(self, into_round_s):
        """The one that is now nearest to this point of the programme, which opens with "long"."""

        def distance_s(name):
            station = self.stations[name]
            return abs((time.time() - station.began_s) % _round_s(station) - into_round_s)

        return min(self.stations, key=distance_s)

    def wait_for_balance(self, *nodes):
        """Until all stations are heard, by these nodes in equal shares."""
        nodes = nodes or self.nodes
        shares = {node.name: STATION_COUNT // len(nodes) for node in nodes}
        wait_until(lambda: Counter(self.holders(nodes[0]).values()) == shares, interval_s=0.5)

    def airings(self, from_s, until_s):
        """(station, track, start, end) of each one that touches the period."""
        for name, station in self.stations.items():
            round_s = _round_s(station)
            for number in range(int((until_s - station.began_s) / round_s) + 1):
                top_s = station.began_s + number * round_s
                for track, start_s, end_s in zip(_ORDER, [0, *_ENDS_S], _ENDS_S, strict=False):
                    if track in CATALOG and top_s + end_s > from_s and top_s + start_s < until_s:
                        yield name, track, top_s + start_s, top_s + end_s

    def rows_by_airing(self, from_s, until_s):
        plays = rows("report", "plays", "--config", "admin.toml")
        return {
            (station, track, start_s, end_s): [
                it
                for it in plays
                if it["station"] == station
                and track in (it["track"], *it["alternatives"])
                and min(epoch_s(it["end"]), end_s) - max(epoch_s(it["start"]), start_s) > 1
            ]
            for station, track, start_s, end_s in self.airings(from_s, until_s)
        }, plays

    def gaps(self, from_s, until_s):
        """(station, start, end) of each in the coverage report that touches the period."""
        found = rows("report", "coverage", "--config", "admin.toml")
        spans = [
            (it["station"], epoch_s(it["gap_start"]), epoch_s(it["gap_end"]))
            for it in found
            if it["state"]
        ]
        return [span for span in spans if span[2] > from_s and span[1] < until_s]


@contextmanager
def running_cluster(server, music, top=""):
    """`admin.toml` is for a machine that is no node."""
    data, stations = encode(join(*_PARTS), "mp3"), {}
    for number in range(STATION_COUNT):
        station = stations[f"s{number}"] = Live(data, interval_s=0.25)
        station.began_s = time.time() - 10 - number * _ENDS_S[-1] / STATION_COUNT
    urls = {name: server.add(f"/{name}", station) for name, station in stations.items()}
    with Postgres(fsync="off") as postgres, ExitStack() as stack:
        top = f'database = "{postgres.new_database()}"\nworkers = 1\n{top}\n'
        write_config(urls, f'data_dir = "admin"\n{top}', "admin.toml")
        run("catalog", "add", music, "--config", "admin.toml")
        nodes = []
        for name in "abc":
            own = f'data_dir = "{name}"\n{top}[node]\nname = "{name}"'
            nodes.append(
                stack.enter_context(Daemon("--config", write_config(urls, own, f"{name}.toml")))
            )
            nodes[-1].name = name
        cluster = Cluster(postgres, stations, nodes)
        cluster.wait_for_balance()
        yield cluster
        for node in nodes:
            node.kill()
