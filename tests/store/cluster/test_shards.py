"""How the shards of the index are shared among nodes."""

from collections import Counter

from monitor.store.catalog.selection import ALL_SHARDS
from monitor.store.cluster.nodes import Node
from monitor.store.cluster.settings import SHARDS
from monitor.store.cluster.shards import ShardHolder, covering, shards_for, unheld_shards

ALIVE = -5.0


def holders(shards_by_node, **expired_s):
    return [
        ShardHolder(Node(name, name, 1, expired_s.get(name, ALIVE)), frozenset(shards), 0)
        for name, shards in shards_by_node.items()
    ]


def step(held, copies, **expired_s):
    """Every living node takes the shards that it should have."""
    before = holders(held, **expired_s)
    return held | {
        it: shards_for(it, set(held[it]), before, copies) for it in held if it not in expired_s
    }


def settled(names, copies):
    return step(dict.fromkeys(names, ()), copies)


def copies_of(held, without=""):
    counts = Counter(it for name, shards in held.items() if name != without for it in shards)
    return {counts[shard] for shard in ALL_SHARDS}


def test_each_shard_has_its_copies_and_no_node_has_them_all():
    held = settled("abcd", 2)
    assert copies_of(held) == {2}
    assert all(20 < len(shards) < 44 for shards in held.values())
    assert step(held, 2) == held


def test_with_fewer_nodes_than_copies_each_has_everything():
    assert settled("ab", 3) == {"a": ALL_SHARDS, "b": ALL_SHARDS}


def test_a_shard_is_dropped_only_once_a_new_node_has_it():
    before = settled("ab", 1)
    building = step(before | {"c": ()}, 1)
    assert building == before | {"c": building["c"]}
    after = step(building, 1)
    assert copies_of(after) == {1}
    assert after["a"] < before["a"]


def test_a_node_that_offers_no_shards_for_now_keeps_those_that_no_other_has():
    assert shards_for("a", ALL_SHARDS, holders({"a": (), "b": ()}), 1) == ALL_SHARDS


def test_a_restart_moves_nothing_but_a_long_absence_restores_the_copies():
    held = settled("abc", 2)
    assert step(held, 2, c=30) == held
    assert copies_of(step(held, 2, c=SHARDS.absence_s + 1), without="c") == {2}


def test_a_shard_whose_only_holder_died_is_taken_at_once():
    held = settled("abc", 1)
    assert unheld_shards(holders(held, c=1)) == held["c"]
    assert copies_of(step(held, 1, c=1), without="c") == {1}


def test_few_living_nodes_are_asked():
    some = holders({"a": {1, 2}, "b": {2, 3, 4}, "c": {4}, "d": {1, 2, 3, 4, 5}}, d=1)
    assert [it.node.id for it in covering(some, {1, 2, 3, 4, 5})] == ["b", "a"]
    assert covering(some, {5}) == []
