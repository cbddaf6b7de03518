"""Changes the details of a track that is in the catalog."""

from collections.abc import Mapping
from dataclasses import replace

from monitor.audio.tags import clean_details, is_isrc
from monitor.base.errors import NotFoundError, UsageError
from monitor.store.catalog.store import CatalogStore
from monitor.store.catalog.track import Track


async def edit_track(store: CatalogStore, track_id: str, changes: Mapping[str, str]) -> Track:
    """Set these fields, so that no file's tags replace them later. A blank one is cleared."""
    details = checked_details(changes)
    async with store.transaction():
        if (old := (await store.get([track_id])).get(track_id)) is None:
            raise NotFoundError("no track has this id")
        return await state_details(store, old, details)


def checked_details(changes: Mapping[str, str]) -> dict[str, str]:
    """Return a user's details as they are stored. Raises UsageError."""
    details = dict.fromkeys(changes, "") | clean_details(changes)
    if details.get("title") == "":
        raise UsageError("title: must not be empty")
    if (isrc := details.get("isrc")) and not is_isrc(isrc):
        raise UsageError(f"{isrc!r} is not an ISRC, which is written like GB-ABC-26-00001")
    return details


async def state_details(store: CatalogStore, old: Track, details: Mapping[str, str]) -> Track:
    """Write details that no tag or station's title may replace. Call it within a transaction."""
    new = replace(old, **details)  # type: ignore[arg-type]
    await store.update(old, new)
    await store.add_stated_fields(old.id, details)
    return new
