"""The table of campaigns: media plans that are kept, and checked as they air."""

from dataclasses import astuple, dataclass, fields

from monitor.store.database.database import Database, upsert


@dataclass(frozen=True, slots=True)
class Campaign:
    """An ad campaign's id, client and period, without its bookings."""

    id: str
    client: str
    first_day: str
    """In ISO 8601, as `last_day` is."""
    last_day: str
    added_ms: int
    checked_ms: int
    """Every booking whose window had closed by then has been checked, and has raised its event."""
    summary: str = ""
    """What a list of campaigns shows of the plan, as JSON. Empty if kept in format 6 or 7."""


_COLUMNS = tuple(it.name for it in fields(Campaign))


class CampaignTable:
    """Stores ad campaigns, each with its media plan as JSON."""

    def __init__(self, database: Database) -> None:
        self._database = database

    async def all(self) -> list[Campaign]:
        rows = await self._database.fetch(
            f"SELECT {', '.join(_COLUMNS)} FROM campaigns ORDER BY id"
        )
        return [Campaign(*row) for row in rows]

    async def plan_of(self, campaign_id: str) -> str | None:
        rows = await self._database.fetch(
            "SELECT plan FROM plans WHERE campaign = ?", [campaign_id]
        )
        return str(rows[0][0]) if rows else None

    async def put(self, campaign: Campaign, plan_json: str) -> None:
        await self._database.execute(upsert("campaigns", _COLUMNS, ["id"]), astuple(campaign))
        sql = upsert("plans", ["campaign", "plan"], ["campaign"])
        await self._database.execute(sql, [campaign.id, plan_json])

    async def remove(self, campaign_id: str) -> None:
        await self._database.execute("DELETE FROM campaigns WHERE id = ?", [campaign_id])
        await self._database.execute("DELETE FROM plans WHERE campaign = ?", [campaign_id])

    async def mark_checked(self, campaign: Campaign, checked_ms: int) -> bool:
        """Advance `checked_ms`, unless the campaign has changed since it was read. Says which."""
        if campaign not in await self.all():
            return False
        sql = "UPDATE campaigns SET checked_ms = ? WHERE id = ?"
        await self._database.execute(sql, [checked_ms, campaign.id])
        return True
