"""A cluster of three nodes and 30 stations, through each kind of failure."""

import base64
import json
import os
import signal
import time
from collections import Counter
from pathlib import Path

import pytest

from tests.support.cluster import running_cluster
from tests.support.commands import epoch_s, rows, run, wait_until
from tests.support.postgres import PASSWORD
from tests.support.radio import response
from tests.support.sound import encode, speech

pytestmark = pytest.mark.long
# A play is final, and what other nodes heard of it is merged, this long after its end.
FINAL_AFTER_S = 20


def assert_each_airing_once(cluster, from_s, until_s, gaps=()):
    """Assert that no play is doubled or false, and none is missing or cut except at a gap."""

    def faults():
        # The stations play on while the log is read.
        by_airing, plays = cluster.rows_by_airing(0, time.time() + 100)
        claimed = {play["id"] for some in by_airing.values() for play in some}
        found = [("false", play) for play in plays if play["id"] not in claimed]
        for (station, track, start_s, end_s), some in by_airing.items():
            is_excused = any(
                it[0] == station and it[1] - 1 < end_s and it[2] + 1 > start_s for it in gaps
            )
            edges_s = [[epoch_s(it["start"]), epoch_s(it["end"])] for it in some]
            is_due = from_s < start_s and end_s < until_s and not is_excused
            if len(some) > 1 or (is_due and edges_s != [pytest.approx([start_s, end_s], abs=1)]):
                found.append((station, track, start_s, end_s, some))
        return found

    time.sleep(max(until_s + FINAL_AFTER_S - time.time(), 0))
    deadline_s = time.time() + 40
    wait_until(lambda: not faults() or time.time() > deadline_s, interval_s=2)
    assert faults() == []


def test_a_frozen_node_doubles_nothing_and_a_killed_one_has_its_stations_taken_over(server, music):
    with running_cluster(server, music) as cluster:
        from_s, (frozen, *others) = time.time(), cluster.nodes
        wait_until(
            lambda: (
                {it.labels["station"] for it in frozen.samples() if "station" in it.labels}
                == cluster.stations_of(frozen)
            )
        )
        time.sleep(8)

        os.killpg(frozen.process.pid, signal.SIGSTOP)
        cluster.wait_for_balance(*others)
        time.sleep(12)
        os.killpg(frozen.process.pid, signal.SIGCONT)
        cluster.wait_for_balance()
        time.sleep(12)

        held = {node: cluster.stations_of(node) for node in cluster.nodes}
        in_mid_song = cluster.station_nearest(into_round_s=15)
        (killed,) = [node for node in cluster.nodes if in_mid_song in held[node]]
        killed.kill()
        killed_s = time.time()
        cluster.wait_for_balance(*(node for node in cluster.nodes if node is not killed))
        until_s = time.time()
        assert_each_airing_once(cluster, from_s, until_s, cluster.gaps(from_s, until_s))

        gaps = {}
        for station, start_s, end_s in cluster.gaps(killed_s + 1, until_s):
            gaps[station] = gaps.get(station, [start_s])[0], end_s
        assert gaps.keys() == held[killed]
        assert all(start_s <= killed_s < end_s < killed_s + 30 for start_s, end_s in gaps.values())
        by_airing, _ = cluster.rows_by_airing(killed_s, until_s)
        spanning = [
            some
            for (station, _, start_s, end_s), some in by_airing.items()
            if station in gaps and start_s < killed_s - 10 and end_s > gaps[station][1] + 10
        ]
        assert spanning
        assert all(
            epoch_s(it["start"]) < killed_s < killed_s + 15 < epoch_s(it["end"])
            for (it,) in spanning
        )


def test_a_minute_without_the_database_loses_and_doubles_nothing(server, music):
    secret = base64.b64encode(bytes(24)).decode()
    hook = f'[[webhook]]\nurl = "{server.add("/hook", response(""))}"\nsecret = "{secret}"'
    with running_cluster(server, music, hook) as cluster:
        from_s, first = time.time(), cluster.nodes[0]
        cluster.postgres.crash()
        wait_until(lambda: b"cannot use the database" in first.request("/readyz")[1])
        time.sleep(max(from_s + 60 - time.time(), 0))
        assert len(json.loads(Path("a/unwritten.json").read_text())["plays"]) >= 10
        cluster.postgres.start()
        assert_each_airing_once(cluster, from_s, from_s + 60)
        assert (cluster.gaps(from_s, from_s + 65), Path("a/unwritten.json").exists()) == ([], False)
        assert PASSWORD not in first.err

        def ends():
            events = [json.loads(it.body) for it in server.asked_for("/hook")]
            return [it["data"]["id"] for it in events if it["type"] == "play.ended"]

        ended = {play["id"] for play in first.plays("ended")}
        wait_until(lambda: ended <= set(ends()))
        assert len(ends()) < 1.1 * len(set(ends()))  # a delivery may repeat, but not for each node


def test_a_rolling_restart_leaves_no_gap_and_any_machine_reaches_every_archive(server, music):
    with running_cluster(server, music, "[recording]\nenabled = true") as cluster:
        from_s = time.time()
        for node in cluster.nodes:
            node.stop()
            node.start()
            wait_until(lambda node=node: node.request("/readyz")[0] == 200)
        cluster.wait_for_balance()
        until_s, admin = time.time(), ("--config", "admin.toml")

        Path("talk.mp3").write_bytes(encode(speech(6, 6), "mp3"))
        assert_each_airing_once(cluster, from_s, until_s)
        assert cluster.gaps(from_s, until_s) == []

        def whole_songs():
            ended = cluster.nodes[0].plays("ended")
            return [it for it in ended if it["track"] == "long" and epoch_s(it["start"]) > from_s]

        song = wait_until(whole_songs, interval_s=1)[0]
        clip = run("clip", song["id"], *admin)
        sent = cluster.stations[song["station"]].data.tobytes()
        assert Path(clip.out.strip()).read_bytes() in sent * 2
        (match,) = [
            it for it in rows("identify", clip.out.strip(), *admin) if it["track"] == "long"
        ]
        assert (match["end_s"] - match["start_s"], clip.err) == (pytest.approx(60, abs=1), "")

        run("catalog", "add", "talk.mp3", *admin)
        found = {it["id"]: it for it in rows("backfill", *admin)}.values()
        # That talk follows each airing of "bravo".
        talks = [(it[0], it[3]) for it in cluster.airings(0, time.time()) if it[1] == "bravo"]
        counts = Counter(
            (station, start_s)
            for station, start_s in talks
            for it in found
            if it["station"] == station and start_s - 1 < epoch_s(it["start"]) < start_s + 6
        )
        assert counts.total() == len(found)
        assert {counts[talk] for talk in talks if from_s < talk[1] < until_s - 20} == {1}
        wait_until(lambda: all(node.metric("catalog_tracks") == 7 for node in cluster.nodes))
