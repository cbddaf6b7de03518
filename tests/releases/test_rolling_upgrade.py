"""A node of each release, run from git history, beside one of this code."""

import json
import subprocess
import sys
from dataclasses import asdict
from pathlib import Path

import pytest

from monitor.daemon.backlog import Backlog
from monitor.jobs.backfill.verification import Finding
from monitor.jobs.remote import findings_as_json
from monitor.store.cluster.store import ClusterStore
from monitor.store.cluster.unleased_plays import UnleasedPlayTable
from monitor.store.database.location import DataLocation
from monitor.store.plays import corrections
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import as_json, from_json
from tests.releases.history import RELEASES, check_out, using
from tests.support.commands import Daemon, rows, run, wait_until, write_config
from tests.support.radio import Live
from tests.support.records import play, span
from tests.support.sound import ALPHA, BRAVO, encode, join, speech

MARK = {"altered_at": ((4.0, 5.0),)}
# The module in which each release reads a play's JSON.
PLAY_MODULES = {"d1cdc37": "monitor.playlog.play"}


async def hand_in_unleased_play(url, station):
    async with PlayLog.open(DataLocation(Path(), url)) as log, log.transaction():
        await UnleasedPlayTable(log.database).put(
            "gone", [play("2026-11-05", station=station, id="late", **MARK)]
        )
        await log.database.execute("UPDATE hearsay SET at_ms = 0 WHERE play = 'late'")


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.long
async def test_an_old_node_works_on_with_all_that_a_new_one_writes(
    release, postgres, server, music, tmp_path_factory
):
    checkout, url = check_out(release, tmp_path_factory.mktemp("release")), postgres.new_database()
    audio = encode(join(speech(1, 3), ALPHA, speech(2, 3), BRAVO), "mp3")
    stations = {name: server.add(f"/{name}", Live(audio)) for name in ("one", "two")}
    for name in "old", "new":
        top = f'database = "{url}"\ndata_dir = "{name}"\nworkers = 1\n[node]\nname = "{name}"'
        write_config(stations, top, f"{name}.toml")
    old, new = Daemon("--config", "old.toml"), Daemon("--config", "new.toml")

    def logged():
        return rows("report", "plays", "--config", "new.toml")

    def holders(node):
        return {it["node"]: it["id"] for it in node.get("stations")["items"] if it["up"]}

    with using(checkout):
        old.start()
    try:
        run("catalog", "add", music, "--config", "new.toml")
        # It compiles its kernels first.
        wait_until(lambda: "ended" in [it["status"] for it in logged()], 240, interval_s=3)
        with new:
            wait_until(lambda: holders(old).keys() == holders(new).keys() == {"old", "new"})
            await hand_in_unleased_play(url, holders(old)["old"])
            wait_until(lambda: "late" in [it["id"] for it in new.plays()])
            run(
                "play",
                "correct",
                "late",
                "--track",
                "bravo",
                "--reason",
                "r",
                "--config",
                "new.toml",
            )
            assert len(new.get("plays/late/history")["items"]) > 0
            # Its reports would count an altered ad as aired, so it must refuse the new format.
            for report in "coverage", "changes", "top", "airtime":
                assert b"newer release" in old.request(f"/api/v1/reports/{report}")[1]
                assert new.get(f"reports/{report}")["items"]
            with using(checkout):
                refused = run("backfill", "alpha", "--config", "old.toml", status=1)
            assert "newer release" in refused.err
            partial = run("backfill", "alpha", "--config", "new.toml", status=1)
            assert "the node old: " in partial.err
            assert "newer release" in partial.err
            own = f"plays?station={holders(old)['old']}&from=1h"
            count = len(new.get(own)["items"])
            wait_until(lambda: len(new.get(own)["items"]) > count)
            old.stop()
            wait_until(lambda: [it["node"] for it in new.get("stations")["items"]] == ["new"] * 2)
    finally:
        old.kill()
    assert "Traceback" not in old.err
    for station in stations:
        plays = rows(
            "report", "plays", "--station", station, "--from", "1h", "--config", "new.toml"
        )
        tracks = [it["track"] for it in plays]
        assert tracks == (tracks[:2] * len(tracks))[: len(tracks)]
        assert set(tracks) == {"alpha", "bravo"}


@pytest.mark.parametrize("release", RELEASES)
async def test_a_release_reads_the_json_of_an_altered_play(release, postgres, tmp_path_factory):
    location = DataLocation(Path(), postgres.new_database())
    marked = play("2026-11-05", **MARK)
    async with ClusterStore.open(location), PlayLog.open(location) as log:
        unleased = UnleasedPlayTable(log.database)
        async with log.transaction():
            await log.write(marked, "")
            await log.database.execute("INSERT INTO leases VALUES ('one', 'holder')")
            await unleased.put("gone", [marked])
            await log.database.execute("UPDATE hearsay SET at_ms = 0")
        await corrections.void(log, marked.id, "r")
        assert [it.play for it in await unleased.due("holder")] == [marked]
        sql = "SELECT data, old, new FROM hearsay, changes"
        stored = [json.loads(it) for it in (await log.database.fetch(sql))[0]]
    stored.append(findings_as_json([Finding("added", marked)])["findings"][0][1])
    checkout = check_out(release, tmp_path_factory.mktemp("release"))
    assert ids_read_by(release, checkout, stored) == [marked.id] * 4


def ids_read_by(release, checkout, plays):
    script = (
        f"import json, sys; from {PLAY_MODULES[release]} import from_json; "
        "print(*(from_json(it).id for it in json.load(sys.stdin)))"
    )
    with using(checkout):
        command = [sys.executable, "-P", "-c", script]
        return subprocess.check_output(command, input=json.dumps(plays), text=True).split()


def test_a_play_with_fields_from_a_later_release_is_read():
    original = play("2026-11-05")
    assert from_json(as_json(original) | {"later": [1]}) == original


def test_unwritten_plays_with_fields_from_a_later_release_are_read():
    original, heard = play("2026-11-05"), span("2026-11-05", "2026-11-06")
    sound = {"station": "one", "start_ms": 0, "end_ms": 1, "sound": "music", "later": 1}
    stored = {
        "format": 1,
        "plays": [[as_json(original) | {"later": 1}, "connection", False, "later", "more"]],
        "spans": [asdict(heard) | {"later": 1}],
        "sounds": [sound],
    }
    Path("unwritten.json").write_text(json.dumps(stored))
    (backlog := Backlog()).load(Path("unwritten.json"))
    assert [it.play for it in backlog.plays.values()] == [original]
    assert (list(backlog.spans.values()), len(backlog.sounds)) == ([heard], 1)


async def test_a_running_node_reads_tables_that_have_gained_columns(location):
    heard = span("2026-11-05", "2026-11-06")
    async with PlayLog.open(location) as log, log.transaction():
        for table in "plays", "spans", "stations", "changes", "events":
            await log.database.execute(f"ALTER TABLE {table} ADD COLUMN later TEXT DEFAULT ''")
        await log.history.put([heard])
        await log.history.add_station("one")
        await log.write(original := play("2026-11-05"), "")
        assert await log.history.spans("one", 0, heard.end_ms) == [heard]
        assert (list(await log.history.stations()), await log.plays.get(original.id)) == (
            ["one"],
            original,
        )
