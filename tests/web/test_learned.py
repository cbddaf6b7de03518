"""A person reviews learned songs in the dashboard, and through the API."""

import asyncio
from pathlib import Path

from monitor.store.database.location import DataLocation
from tests.support.archived_station import ArchivedStation
from tests.support.browser import browser_page, check_page
from tests.support.commands import Daemon, write_config
from tests.support.rotation import BLUE, GREEN, RED, TitledStations


async def learn_three_songs():
    async with ArchivedStation.open(DataLocation(Path("data"))) as past:
        radio = TitledStations(past)
        await radio.air("one", "A - Red", RED, 9, "B - <b>Blue</b>", BLUE, 9, "C - Green", GREEN)
        await radio.air("two", "C - Green", GREEN, 9, "B - <b>Blue</b>", BLUE, 9, "A - Red", RED)
        return [track.id for track in await radio.learn()]


def test_a_song_is_marked_with_its_evidence_and_can_be_renamed_merged_or_rejected(documented):
    blue, green, red = asyncio.run(learn_three_songs())
    write_config({}, "[archive]\ndays = 9999")
    with Daemon() as daemon, browser_page() as page:
        _, evidence = documented(daemon, "GET", f"learned/{red}/evidence")
        assert [it["title"] for it in evidence["items"]] == ["A - Red"] * 2
        assert (
            "recording is off" in daemon.send("GET", f"learned/{red}/audio")[1]["error"]["message"]
        )
        assert daemon.send("POST", f"learned/{red}/merge", {"into": red})[0] == 400

        page.on("dialog", lambda dialog: dialog.accept())
        for view, text in (
            (f"catalog/{red}", '2 x "A - Red"'),
            ("profiles/one?from=", "Plays by tempo"),
        ):
            page.goto(f"http://{daemon.address}/#/{view}")
            page.get_by_text(text).wait_for()
            check_page(page)
        page.get_by_role("link", name="Learned").click()
        page.get_by_text('Aired as 2 x "B - <b>Blue</b>" on one, two').wait_for()
        check_page(page)
        page.get_by_role("button", name="Rename Red").click()
        page.get_by_label("Title of").fill("Scarlet")
        page.get_by_role("button", name="Save and confirm").click()
        page.get_by_text("Confirmed Scarlet.").wait_for()
        page.get_by_role("button", name="Merge Green").click()
        page.get_by_label("Id of the track").fill(red)
        page.get_by_label("Id of the track").press("Enter")
        page.get_by_text("Merged Green").wait_for()
        page.get_by_role("button", name="Reject <b>Blue").click()
        page.get_by_text("No learned songs here").wait_for()

        _, tracks = documented(daemon, "GET", "tracks")
        assert [(it["title"], it["learned"]) for it in tracks["items"]] == [
            ("Scarlet", "confirmed")
        ]
        assert [(it["title"], it["learned"]) for it in daemon.plays()] == [("Scarlet", True)] * 4
        assert {daemon.send("GET", f"tracks/{it}")[0] for it in (blue, green)} == {404}
