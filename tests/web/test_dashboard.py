"""Tests of the dashboard in a browser."""

from pathlib import Path

import pytest

from tests.support.browser import browser_page, check_page
from tests.support.commands import wait_until
from tests.support.sound import encode, song


@pytest.fixture
def page(daemon):
    """Open the dashboard, and fail on any browser error or request to another host."""
    problems, home = [], f"http://{daemon.address}/"
    with browser_page() as opened:
        opened.on("pageerror", lambda error: problems.append(error))
        opened.on("console", lambda it: it.type == "error" and problems.append(it.text))
        opened.on("request", lambda it: it.url.startswith(home) or problems.append(it.url))
        opened.goto(home)
        yield opened
    assert problems == []


def test_a_play_appears_without_a_reload_and_markup_stays_text(page, station):
    card = page.get_by_role("article")
    card.get_by_text("HTTP 503").wait_for()
    page.evaluate("window.isSamePage = true")
    station.is_refusing = False
    card.get_by_text("Alpha").wait_for()
    card.get_by_text("Listening").wait_for()
    assert page.evaluate("window.isSamePage")
    assert card.get_by_role("link").first.inner_text().startswith("<img src=x")
    assert page.locator("main img").count() == 0


def test_a_play_can_be_listened_to_and_the_timeline_shows_music(page, station, daemon):
    station.burst_s, station.is_refusing = 30, False
    (play,) = wait_until(lambda: [it for it in daemon.plays("ended") if it["title"] == "Alpha"])
    wait_until(lambda: daemon.request(f"/api/v1/plays/{play['id']}/audio")[0] == 200)
    page.get_by_role("article").get_by_role("link").first.press("Enter")
    page.locator(".hour .sound.music").first.wait_for(state="attached")
    page.get_by_role("button", name="Listen to Alpha").click()
    player = page.locator("audio")
    wait_until(lambda: player.evaluate("(it) => it.currentTime") > 0.2)
    assert player.evaluate("(it) => it.duration") == pytest.approx(18, abs=1)


def test_the_timeline_play_log_and_charts_show_the_selected_plays(page):
    page.get_by_role("article").get_by_role("link").press("Enter")
    page.get_by_label("Day", exact=True).fill("2026-11-05")
    page.get_by_text("6 plays · 75 % heard").wait_for()
    assert (page.locator(".hour .ad").count(), page.locator(".hour .gap").count()) == (5, 6)

    page.get_by_role("link", name="Play log").press("Enter")
    page.get_by_label("Search").press_sequentially("old 3")
    page.wait_for_selector("tbody tr:only-child")
    with page.expect_download() as download:
        page.get_by_role("link", name="Export CSV").press("Enter")
    assert [
        line.partition(",")[0] for line in Path(download.value.path()).read_text().splitlines()
    ] == ["id", "old-3"]

    page.get_by_role("link", name="Charts").click()
    page.get_by_text("No plays in this period").wait_for()


def test_a_track_can_be_uploaded_and_removed_and_a_booking_sheet_checked(page):
    Path("fresh.mp3").write_bytes(encode(song(60, 12), "mp3"))
    page.get_by_role("link", name="Catalog").click()
    page.get_by_label("Audio files").set_input_files("fresh.mp3")
    page.get_by_role("button", name="Upload").click()
    page.on("dialog", lambda dialog: dialog.accept())
    page.get_by_role("button", name="Remove fresh").click()
    page.get_by_text("Removed fresh.").wait_for()

    Path("plan.csv").write_text("station,spot,date,time\none,north,2026-11-05,20:00\n")
    page.get_by_role("link", name="Proof").click()
    page.get_by_label("Media plan").set_input_files("plan.csv")
    page.get_by_text("In all: 1 not verifiable, 5 unbooked.").wait_for()


def test_every_view_passes_axe_and_fits_a_phone(page):
    for view in (
        *("stations/one", "plays", "plays/markup", "charts", "campaigns", "proof", "filings"),
        *("discoveries", "catalog", "catalog/north?from=2026-11-01", "setup", "users", ""),
        *("learned", "profiles/one?from=2026-11-01"),
    ):
        page.goto(f"{page.url.partition('#')[0]}#/{view}")
        page.wait_for_timeout(600)
        page.wait_for_selector("main .card")
        check_page(page)


def test_a_view_keeps_its_filters_over_a_reload_and_offers_only_audio_that_exists(page):
    page.get_by_role("link", name="Play log").click()
    page.get_by_label("Search").fill("old 3")
    page.get_by_label("Kind").select_option("ad")
    page.wait_for_selector("tbody tr:only-child")
    page.reload()
    row = page.locator("tbody tr:only-child")
    assert "<img src=x" in row.inner_text()  # the station's name, not its id
    assert page.url.endswith("#/plays?search=old+3&kind=ad")
    assert row.get_by_role("button").count() == 0
