"""Whole jobs of the dashboard's users, in a browser, from an empty data folder."""

import re
import time
from contextlib import contextmanager
from pathlib import Path

import pypdfium2
import pytest

from monitor.store.archive.block_store import Archive
from tests.support.browser import browser_page, check_page
from tests.support.commands import Daemon, wait_until, write_config
from tests.support.radio import Live
from tests.support.sound import ALPHA, cut, encode, join, samples_in, song, speech

SINGLE = song(70, 14)
CONFIG = "allow_private_addresses = true\n[recording]\nenabled = true"


@contextmanager
def dashboard(stations=None):
    """Yield a new daemon and its page, and fail on any error in the page's scripts."""
    write_config(stations or {}, CONFIG)
    errors = []
    with Daemon() as daemon, browser_page() as page:
        page.on("pageerror", lambda error: errors.append(error))
        page.goto(f"http://{daemon.address}/")
        yield daemon, page
    assert errors == []


def open_tab(page, name):
    page.get_by_role("navigation").get_by_role("link", name=name).click()


def press(page, name):
    page.get_by_role("button", name=name).first.press("Enter")


def upload(page, name, audio, kind="song", **tags):
    Path(f"{name}.flac").write_bytes(encode(audio, "flac", tags=tags))
    open_tab(page, "Catalog")
    page.get_by_label("Audio files").set_input_files(f"{name}.flac")
    page.get_by_label("Add as").select_option(kind)
    with page.expect_response("**/jobs/import*"):
        press(page, "Upload")
    page.reload()  # the import goes on without the page that began it
    page.get_by_text(f"Added {name}.").wait_for()


def put_on_air(page, server, *parts):
    """Add the station Radio One, which has just aired these parts."""
    audio = join(*parts)
    # The burst reaches back to the first part, however long after the probe the daemon connects.
    live = Live(encode(join(audio, speech(9, 120)), "mp3"), burst_s=3600)
    live.began_s = time.time() - len(audio) / samples_in(1) - 25
    open_tab(page, "Stations")
    page.get_by_role("link", name="Set up stations").click()
    page.get_by_label("Stream URL").fill(server.add("/one", live))
    page.get_by_label("Name", exact=True).fill("Radio One")
    press(page, "Add station")
    page.get_by_text("Saved Radio One").wait_for()


def wait_for_archive(length_s):
    def archived_s():
        blocks = [it for file in Archive.under(Path("data")).peaks.files() for it in file.blocks()]
        return sum(block.end_ms - block.start_ms for block in blocks) / 1000

    wait_until(lambda: archived_s() >= length_s)


def heard_length_s(page):
    return wait_until(lambda: page.locator("audio").evaluate("(it) => it.duration || 0"))


def downloaded(page, control):
    with page.expect_download() as download:
        control.click()
    return Path(download.value.path())


def test_a_newcomer_gets_from_an_empty_folder_to_a_play_and_then_has_to_sign_in(server, music):
    url = server.add("/one", Live(encode(join(*[speech(1, 3), ALPHA] * 20), "mp3")))
    with dashboard() as (_, page):
        page.get_by_role("link", name="Add a station").click()
        for tried, shown in (server.url("/none"), "HTTP 404"), (url, "Saved Radio One. It sends"):
            page.get_by_label("Stream URL").fill(tried)
            page.get_by_label("Name", exact=True).fill("Radio One")
            page.get_by_role("button", name="Add station").click()
            page.get_by_text(shown).wait_for()
        page.get_by_role("link", name="Catalog").click()
        page.get_by_label("Audio files").set_input_files(music / "alpha.flac")
        page.get_by_role("button", name="Upload").click()
        page.get_by_text("Added alpha.").wait_for()
        page.get_by_role("link", name="Stations").click()
        page.get_by_role("cell", name="Alpha · The Testers").first.wait_for()

        page.get_by_role("link", name="Users").click()
        for button in "Become the admin", "Sign in":
            page.get_by_role("button", name=button).wait_for()
            page.get_by_label("Name").fill("Root")
            page.get_by_label("Password").fill("long enough")
            page.get_by_role("button", name=button).click()
            page.get_by_text("add station radio-one").wait_for()
            page.get_by_role("button", name="Sign out").click()
        page.get_by_role("heading", name="Sign in").wait_for()
        check_page(page)


def test_a_promoter_finds_a_single_in_past_airtime_and_exports_its_label(server):
    with dashboard() as (_, page):
        upload(page, "other", ALPHA, title="Other")
        put_on_air(page, server, speech(1, 6), SINGLE, speech(2, 6), ALPHA)
        wait_for_archive(40)
        upload(page, "single", SINGLE, title="Night Bus", artist="The Testers", label="Ours")
        page.get_by_role("link", name="Night Bus").click()
        page.get_by_text("No plays in this period").wait_for()
        press(page, "Search past airtime")
        page.get_by_text(re.compile("Searched . hours?: 1 added")).wait_for()
        page.get_by_text("1 play on 1 station").wait_for()
        for caption in "by day", "by station", "by daypart":
            counts = page.get_by_role("figure", name=f"Plays {caption}", exact=True).locator("td")
            assert [it for it in counts.all_inner_texts() if it.strip("0").isdecimal()] == ["1"]
        assert page.get_by_role("definition").filter(has_text="Radio One").count() == 2
        check_page(page)
        press(page, "Listen to Night Bus")
        assert heard_length_s(page) == pytest.approx(20, abs=1)

        open_tab(page, "Charts")
        page.get_by_label("Period").select_option("this month")
        page.get_by_role("link", name="Other").wait_for()
        page.get_by_label("Label", exact=True).fill("Ours")
        page.wait_for_selector("tbody tr:only-child")
        exported = downloaded(page, page.get_by_role("link", name="Export CSV")).read_text()
        assert [line.split(",")[1] for line in exported.splitlines()] == ["track", "single"]


def test_a_buyer_follows_a_campaign_to_an_altered_spot_and_its_pdf(server):
    bed, voice = 0.3 * song(41, 20), speech(40, 20)
    reworded = bed + join(cut(voice, 0, 8), speech(51, 3), cut(voice, 11))
    with dashboard() as (daemon, page):
        upload(page, "sofa", bed + voice, "ad")
        put_on_air(page, server, speech(1, 6), reworded)
        (play,) = wait_until(lambda: daemon.plays("ended"))
        wait_for_archive(30)
        day, minute = play["start"][:10], play["start"][11:16]
        Path("plan.csv").write_text(
            f"station,wording,date,time,rate\nRadio One,sofa,{day},{minute},120\n"
        )
        open_tab(page, "Campaigns")
        page.get_by_label("Media plan").set_input_files("plan.csv")
        page.get_by_label("Client", exact=True).fill("Sofa Barn")
        press(page, "Read the plan")
        page.get_by_text("Name one with “Columns” spot=HEADING").wait_for()
        page.get_by_label("Columns").fill("spot=wording")
        press(page, "Read the plan")
        page.get_by_text("In all: 1 altered").wait_for()
        assert daemon.get("campaigns")["items"] == []
        check_page(page)
        press(page, "Keep as a campaign")
        page.get_by_role("heading", name="Sofa Barn").wait_for()
        press(page, "What differs in sofa")
        assert heard_length_s(page) == pytest.approx(5, abs=1.5)
        check_page(page)
        pdf = pypdfium2.PdfDocument(downloaded(page, page.get_by_text("Download PDF")))
        assert "Sofa Barn" in pdf[0].get_textpage().get_text_range()


def test_a_missing_isrc_is_entered_and_reaches_the_filing(server):
    with dashboard() as (daemon, page):
        upload(page, "bare", SINGLE, title="Night Bus", artist="The Testers")
        upload(page, "whole", ALPHA, title="Other", artist="The Testers", isrc="GBAAA2600001")
        put_on_air(page, server, speech(1, 6), SINGLE)
        wait_until(lambda: daemon.plays("ended"))
        open_tab(page, "Filings")
        page.get_by_label("To", exact=True).fill("")
        page.get_by_text("bare (Night Bus) lacks an ISRC").wait_for()
        check_page(page)
        filings = page.url
        page.get_by_role("link", name="songs that lack an ISRC").click()
        page.locator("tbody tr:only-child").get_by_role("link", name="Night Bus").click()
        page.get_by_text("Edit details").click()
        for isrc, shown in ("12345", "is not an ISRC"), ("gb-aaa-26-00002", "Saved."):
            page.get_by_label("ISRC").fill(isrc)
            press(page, "Save")
            page.get_by_text(shown).wait_for()
        page.goto(filings)
        page.get_by_text("The filing has 1 play").wait_for()
        assert page.get_by_text("lacks an ISRC").count() == 0
        assert (
            "GBAAA2600002" in downloaded(page, page.get_by_text("Download the filing")).read_text()
        )


def test_an_operator_finds_the_dead_station_among_300_names_a_repeat_and_voids_a_play(server):
    paused = {f"s{n}": {"url": server.url(f"/{n}"), "paused": True} for n in range(298)}
    with dashboard(paused | {"z": {"url": server.url("/gone"), "name": "Zulu FM"}}) as (
        daemon,
        page,
    ):
        upload(page, "other", ALPHA)
        put_on_air(page, server, speech(1, 6), SINGLE, speech(2, 6), SINGLE)
        open_tab(page, "Stations")
        page.get_by_text("1 of 300 stations heard · 1 needs attention").wait_for()
        first_row = page.locator("tbody tr").first
        first_row.get_by_text("0 %").wait_for()
        assert re.search("Zulu FM.*HTTP 404", first_row.inner_text(), re.DOTALL)
        assert page.evaluate("document.documentElement.scrollHeight") < 1600
        check_page(page)

        wait_for_archive(45)
        # The talk between the airings tells them from a loop, and is written after the archive.
        wait_until(lambda: len(daemon.get("stations/radio-one/day")["sounds"]) >= 5)
        open_tab(page, "Discoveries")
        press(page, "Search for repeats")
        press(page, "Name")
        page.get_by_label("Title of").fill("Rival Ad")
        check_page(page)
        press(page, "Add to the catalog")
        page.get_by_text(re.compile("Searched . hours?: 2 added")).wait_for()

        open_tab(page, "Play log")
        page.get_by_role("row").filter(has_text="Rival Ad").get_by_role("link").first.click()
        page.get_by_role("cell", name="added", exact=True).wait_for()
        page.get_by_label("Track id").fill("other")
        for action, reason in ("Correct", "misheard"), ("Void", "a test run"):
            page.get_by_label("Reason").fill(reason)
            press(page, action)
            page.get_by_role("cell", name=reason).wait_for()
        page.get_by_text("status: ended → void").wait_for()
        assert page.get_by_text("→ other").count() == 1
        check_page(page)
