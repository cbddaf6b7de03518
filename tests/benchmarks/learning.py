"""make bench-learning: songs learned from titles; tempo, key and loudness."""

import argparse
import asyncio
import json
import tempfile
from collections import Counter, defaultdict
from datetime import datetime, timedelta
from pathlib import Path

from monitor.base.text import search_key
from monitor.store.catalog.store import CatalogStore
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now
from tests.benchmarks import features
from tests.benchmarks.airset import score
from tests.benchmarks.airset.rotation import PARTS, STATIONS, spelled
from tests.benchmarks.sets import HOME, MONITOR, rotation_set, show, timed
from tests.support.commands import write_config
from tests.support.titles import show_titles

TITLED = [name for name, (*_, delay_s) in STATIONS.items() if delay_s is not None]
_PART_S = 1800


def measure(folder, data):
    began_s = round((now() - timedelta(days=1)).timestamp())
    asyncio.run(air(folder, data, began_s))
    learn_and_score(folder, data, began_s)


async def air(folder, data, began_s):
    """Archive the recordings with an empty catalog, and put the titles over them."""
    async with CatalogStore.open(DataLocation(data)):
        pass
    for path in sorted((folder / "air").iterdir()):
        station, part = path.stem.split("-")
        start = datetime.fromtimestamp(began_s + int(part) * _PART_S).astimezone().isoformat()
        timed(
            [
                *MONITOR,
                "scan",
                path,
                "--station",
                station,
                "--start",
                start,
                "--save",
                "--data",
                data,
            ]
        )
    titles = score.read(folder / "titles.csv")
    async with PlayLog.open(DataLocation(data)) as log:
        for station in TITLED:
            changes = [
                (round(1000 * (began_s + _offset_s(it) + float(it["at"]))), it["text"])
                for it in titles
                if it["station"] == station
            ]
            await show_titles(log, station, changes)


def learn_and_score(folder, data, began_s):
    keys = {name: {"url": "http://127.0.0.1/", "trust_titles": name in TITLED} for name in STATIONS}
    where = "--config", write_config(keys, path=data / "monitor.toml"), "--data", data
    songs = {it["id"]: it for it in score.read(folder / "songs.csv")}
    truth = [_in_one_timeline(it) for it in score.read(folder / "truth.csv")]
    counts = Counter(it["song"] for it in score.read(folder / "titles.csv") if it["song"])
    due = {song for song, count in counts.items() if count >= 2}

    def rows(*words):
        return json.loads(timed([*MONITOR, *words, *where, "--format", "json"])[0])

    def plays():
        return [_as_scored(it, began_s) for it in rows("report", "plays")]

    cpu_s = timed([*MONITOR, "learn", *where])[1]
    show(
        "CPU of learning and its backfill; of learning again",
        f"{cpu_s:.0f} s; {timed([*MONITOR, 'learn', *where])[1]:.0f} s",
    )
    logged, tracks = plays(), rows("catalog", "list")
    song_of = _songs_by_track(logged, truth)
    named = [it for it in tracks if it["learned"] == "unconfirmed"]
    wrong = [it for it in named if not _has_name_of(it, songs.get(song_of.get(it["id"])))]
    found = due & {song_of.get(it["id"]) for it in named}
    twice = sum(count - 1 for count in Counter(song_of.values()).values())
    show(
        "songs that aired twice under their title, and are learned",
        f"{len(found)} of {len(due)}",
        "90 %",
    )
    show(
        "learned with a wrong name; twice; disputed",
        f"{len(wrong)}; {twice}; {len(tracks) - len(named)}",
        "0; 0",
    )
    logged = [it | {"track": song_of.get(it["track"], it["track"])} for it in logged]
    untitled = [it for it in truth if it["track"] in due and it["station"] not in TITLED]
    tally = score.score(untitled, [it for it in logged if it["station"] not in TITLED])["all"]
    show("F1 for those songs on the stations that name nothing", f"{tally.f1:.3f}", "0.95")
    show(
        "their edge error: median, p95",
        f"{tally.edge_error(0.5):.2f} s, {tally.edge_error(0.95):.2f} s",
    )
    print(
        *(due - found),
        *wrong,
        *tally.faults,
        sep="\n",
        end="\n" * bool(due - found or wrong or tally.faults),
    )

    before = score.score(truth, logged)["all"]
    for song in songs.values():
        (data / f"{song['id']}{Path(song['file']).suffix}").symlink_to(song["file"])
    timed([*MONITOR, "catalog", "add", *(it for it in data.iterdir() if it.is_symlink()), *where])
    for step in "the import", "its backfill":
        after = score.score(truth, plays())["all"]
        lost = len(_missed(after) - _missed(before))
        show(
            f"after {step}: doubled; lost; false; plays",
            f"{after.doubled}; {lost}; {after.false}; {after.found}",
            "0; 0",
        )
        timed([*MONITOR, "backfill", *where])
    show("learned tracks that are left", len(rows("learn", "list")))


def _offset_s(row):
    return int(row["part"]) * _PART_S


def _in_one_timeline(airing):
    edges = "start", "sure_start", "sure_end", "end"
    return airing | {name: f"{float(airing[name]) + _offset_s(airing):.3f}" for name in edges}


def _as_scored(play, began_s):
    edges_s = (datetime.fromisoformat(play[it]).timestamp() - began_s for it in ("start", "end"))
    edges = dict(zip(("start_s", "end_s"), map("{:.3f}".format, edges_s), strict=True))
    return {"station": play["station"], "track": play["track"], **edges}


def _songs_by_track(plays, truth):
    """The song that was on air for most of each learned track's plays."""
    shared_s = defaultdict(Counter)
    for play in plays:
        shared_s[play["track"]][None] += (float(play["end_s"]) - float(play["start_s"])) / 2
        for airing in truth:
            if airing["station"] == play["station"]:
                shared_s[play["track"]][airing["track"]] += max(score.overlap(play, airing), 0)
    return {track: song for track, it in shared_s.items() if (song := it.most_common(1)[0][0])}


def _has_name_of(track, song):
    """Whether it has one station's spelling of the song's artist, and of its title."""
    if song is None:
        return False
    spellings = [spelled(station, song["artist"], song["title"]) for station in TITLED]
    is_spelled = any(track["artist"] in it and track["title"] in it for it in spellings)
    return (
        is_spelled
        and search_key(track["title"]).startswith(search_key(song["title"]))
        and (search_key(track["artist"]).endswith(search_key(song["artist"].removeprefix("The "))))
    )


def _missed(tally):
    return {fault for fault in tally.faults if fault.startswith("missed")}


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("sets", nargs="*", default=["1", "2"], help='seeds, or "other"')
    parser.add_argument("--only", choices=["learning", "features"], help="run one part")
    asked = parser.parse_args()
    for name in asked.sets * (asked.only != "features"):
        print(f"\nSet {name}: {len(STATIONS)} stations of {PARTS} recordings", flush=True)
        folder = rotation_set(name)
        with tempfile.TemporaryDirectory(dir=HOME) as scratch:
            measure(folder, Path(scratch))
    if asked.only != "learning":
        print("\nTempo, key and loudness")
        with tempfile.TemporaryDirectory(dir=HOME) as scratch:
            features.measure(Path(scratch))


if __name__ == "__main__":
    main()
