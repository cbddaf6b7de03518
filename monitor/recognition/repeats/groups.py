"""Groups items that are linked, directly or through others."""

from collections.abc import Hashable, Iterable
from typing import TypeVar

_Item = TypeVar("_Item", bound=Hashable)


def linked_groups(
    items: Iterable[_Item], links: Iterable[tuple[_Item, _Item]]
) -> list[list[_Item]]:
    """Return the groups in the order of their first items. An unlinked item is a group too."""
    neighbours: dict[_Item, list[_Item]] = {item: [] for item in items}
    for one, other in links:
        neighbours[one].append(other)
        neighbours[other].append(one)
    groups, seen = [], set()
    for first in neighbours:
        group, waiting = [], [first]
        while waiting:
            if (item := waiting.pop()) not in seen:
                seen.add(item)
                group.append(item)
                waiting += neighbours[item]
        if group:
            groups.append(group)
    return groups
