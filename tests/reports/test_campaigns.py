"""Campaigns: their money, their documents and their events."""

import json
import re
import sqlite3
from contextlib import closing
from datetime import timedelta
from pathlib import Path

import pypdfium2
import pytest

import monitor
from monitor.config.model import Config
from monitor.daemon import campaign_checker
from monitor.daemon.campaign_checker import CampaignChecker
from monitor.reports import campaigns
from monitor.reports import scope as scope_module
from monitor.reports.filters import Filters
from monitor.reports.plans.plan import PlanOptions
from monitor.reports.proof.checking import plan_in
from monitor.reports.scope import ReportScope
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import now
from tests.support.commands import Daemon, rows, run, write_config
from tests.support.records import at, fill, play, span

DAY = "2026-11-05T"
NAMES = {"one": "Радио Один", "two": "Ράδιο Łódź <b>&"}
PLAN = """Separation: 10 min
Station,Spot,Date,Time,Count,Rate (CHF)
one,north,2026-11-05,06:00-09:00,3,0.10
one,north,2026-11-05,12:00-13:00,1,100
two,north,2026-11-05,06:00-09:00,2,19.99
two,north,2199-01-01,06:00-09:00,1,7
"""


def ad(time, station="one", **fields):
    return play(DAY + time, "north", station, 15, kind="ad", **fields)


@pytest.fixture
async def aired(data):
    """Station one is down at noon, and misses a morning spot. Station two misses one too."""
    plays = ad("06:10:05"), ad("06:15:00"), ad("22:00:00"), ad("07:00:00", "two")
    spans = (
        span(f"{DAY}00:00", f"{DAY}11:30"),
        span(f"{DAY}11:30", f"{DAY}13:30", "down", cause="refused"),
        span(f"{DAY}13:30", "2026-11-06T12:00"),
        span(f"{DAY}00:00", "2026-11-06T12:00", station="two"),
    )
    await fill(data, plays, spans)
    write_config(
        {
            it: {"url": "http://radio.example/", "name": name, "paused": True}
            for it, name in NAMES.items()
        }
    )
    Path("plan.csv").write_text(PLAN)


@pytest.mark.smoke
def test_a_campaign_gives_exact_credit_and_claims_nothing_that_is_not_verifiable(aired):
    assert "--client" in run("campaign", "add", "plan.csv", status=2).err
    assert "7 airings" in run("campaign", "add", "plan.csv", "--client", "Sofa Barn").err
    assert "--replace" in run("campaign", "add", "plan.csv", "--client", "Sofa Barn", status=2).err
    Path("plan.csv").unlink()
    (listed,) = rows("campaign", "list")
    assert (listed["id"], listed["ordered_value"], listed["currency"]) == (
        "sofa-barn",
        "147.28",
        "CHF",
    )
    names = (
        "ordered_value",
        "delivered_value",
        "credit_due",
        "not_verifiable_value",
        "pending_value",
    )
    totals = rows("campaign", "report", "Sofa Barn")
    assert {
        it["station"]: [it[name] for name in (*names, "make_goods", "too_close")] for it in totals
    } == {
        "one": ["100.30", "0.20", "0.10", "100.00", "0.00", 1, 2],
        "two": ["46.98", "19.99", "19.99", "0.00", "7.00", 0, 0],
        "(all)": ["147.28", "20.19", "20.09", "100.00", "7.00", 1, 2],
    }
    *_, unbooked = rows("campaign", "report", "sofa-barn", "--by", "airing")
    assert (unbooked["status"], unbooked["make_good_for"]) == ("unbooked", 3)
    assert "'sofa-barn'" in run("campaign", "remove", "sofa", status=1).err
    run("campaign", "remove", "sofa-barn")
    assert rows("campaign", "list") == []


@pytest.mark.smoke
def test_the_pdf_and_the_html_hold_the_whole_proof(aired):
    for name in "proof.pdf", "proof.html":
        run("report", "proof", "plan.csv", "--client", "Möbel 東京", "--output", name)
    pages = [it.get_textpage().get_text_range() for it in pypdfium2.PdfDocument("proof.pdf")]
    html = Path("proof.html").read_text()
    for text in " ".join(" ".join(pages).split()), re.sub("<[^>]+>", " ", html):
        for part in (
            *("Möbel", "Радио Один", "Ράδιο Łódź", "20.09 CHF", "06:10:05", "make-good"),
            *("too close", "stream gave no audio"),
        ):
            assert part in text
    assert "DongJing" in pages[0] and "東京" in html
    assert "Łódź <b>&" in pages[0] and "<b>" not in html
    assert all(re.search(rf"Page {n} of\s+{len(pages)}", it) for n, it in enumerate(pages, 1))


@pytest.mark.parametrize(
    "options", [["-o", "a.xls"], ["-o", "a.docx"], ["--format", "csv", "-o", "a.pdf"]]
)
def test_an_output_name_never_lies_about_its_format(options):
    assert "not be the format" in run("report", "plays", *options, status=2).err
    assert not list(Path().glob("a.*"))


def test_any_report_can_be_a_pdf(aired):
    run("report", "plays", "--output", "plays.pdf")
    assert "06:10:05" in pypdfium2.PdfDocument("plays.pdf")[0].get_textpage().get_text_range()


async def test_a_window_that_closes_unfilled_raises_one_event(location, music, monkeypatch):
    url = location.database_url
    config = Config(data_dir=location.data_dir, database=url)
    monitor.open_catalog(location.data_dir, database=url).add(music / "north.flac", kind="ad")
    day = (now() + timedelta(days=2)).date()
    clock = [now()]
    for module in scope_module, campaign_checker:
        monkeypatch.setattr(module, "now", lambda: clock[0])
    async with PlayLog.open(location) as log:
        async with log.transaction():
            await log.history.add_station("one")
            await log.history.put([span(f"{day}T00:00", f"{day}T10:00")])
            await log.plays.put([play(f"{day}T06:30", "north", length_s=15)])
        plan = "Station,Spot,Date,Time,Qty,Rate\n" + "".join(
            f"one,north,{day},{it},2,40\n" for it in ("06:00-07:00", "11:00-12:00")
        )
        async with ReportScope.open(config, Filters()) as scope:
            read = await plan_in(scope, plan.encode(), "f", PlanOptions(client="Acme"))
            await campaigns.add_campaign(scope, read, None, 300, replaces=False)

        async def events_at(time):
            clock[0] = at(f"{day}T{time}")
            await CampaignChecker(log, lambda: config, lambda: True).check_due()
            return await log.events.after(0)

        assert await events_at("07:00:10") == []
        (event,) = await events_at("07:01:00")
        assert [event.type, *(event.data[it] for it in ("client", "unfilled", "credit_due"))] == [
            *("booking.unfilled", "Acme", 1, "40.00")
        ]
        assert await events_at("13:00:00") == [event]  # the second window was not heard


def test_campaigns_manual_plays_and_layouts_work_over_http(aired):
    with Daemon() as daemon:
        assert daemon.get("stations/one")["paused"]
        assert daemon.request("/api/v1/campaigns?client=Acme", "POST", PLAN.encode())[0] == 201
        manual = {"station": "two", "track": "North", "start": f"{DAY}08:00", "reason": "The tape"}
        headers = {"Content-Type": "application/json"}
        assert (
            daemon.request("/api/v1/plays", "POST", json.dumps(manual).encode(), headers)[0] == 201
        )
        assert daemon.get("campaigns/acme/report")["items"][-1]["credit_due"] == "0.10"
        campaign = daemon.get("campaigns/acme?outcome=delivered&limit=1")
        assert [it["outcome"] for it in campaign["airings"]] == ["delivered"]
        assert campaign["airing_count"] == campaign["totals"][-1]["delivered"] > 1
        listed = daemon.get("campaigns")["items"]
        with closing(sqlite3.connect("data/plays.db")) as database, database:
            database.execute("UPDATE campaigns SET summary = ''")  # as formats 6 and 7 kept it
        assert daemon.get("campaigns")["items"] == listed != []
        _, body, headers = daemon.request("/api/v1/campaigns/acme/report?format=pdf")
        assert (body[:4], headers["Content-Type"]) == (b"%PDF", "application/pdf")
        assert daemon.request("/api/v1/campaigns/acme", "DELETE")[0] == 204
        assert daemon.get("campaigns")["items"] == []
        layout = b'format = 1\nrows = "group"\ncolumn = [{heading = "N", source = "plays"}]'
        assert daemon.request("/api/v1/reports/filing?kind=ad", "POST", layout)[1] == b"N\r\n5\r\n"
