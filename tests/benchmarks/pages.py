"""The dashboard's pages in Chromium, with 300 stations, 100,000 tracks and ten million plays."""

import asyncio
import random
import shutil
import sqlite3
import subprocess
import time
from contextlib import closing
from dataclasses import asdict, replace
from datetime import timedelta

import monitor
from monitor.store.database.location import DataLocation
from monitor.store.plays.discoveries import DiscoveredItem, Occurrence
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import from_ms, now, to_ms
from tests.benchmarks import live
from tests.benchmarks.large_log import PLAY_EVERY_MS, PLAYS, append_plays, made_up_details
from tests.benchmarks.sets import HOME, show
from tests.support.browser import browser_page
from tests.support.commands import Daemon, run, wait_until, write_config
from tests.support.radio import Server
from tests.support.records import fill, play, span

STATIONS, STATIONS_ON_AIR, CAMPAIGNS, BOOKINGS, DISCOVERIES = 300, 30, 10, 2000, 500
LOADS = 5
_LOG_MS = PLAYS * PLAY_EVERY_MS // STATIONS
# Each page as it opens, by its name: its address, and what it shows last.
PAGES = {
    "stations": ("", "text=Latest plays >> xpath=following::tbody"),
    "station set-up": ("setup", "tbody"),
    "a station's day": ("stations/s7", ".timeline"),
    "play log": ("plays", "tbody"),
    "a play": ("plays/00000000000007-7", "text=Never changed"),
    "charts": ("charts", "tbody"),
    "catalog": ("catalog", "tbody"),
    "the most played song": ("catalog/{hit}", "tbody"),
    "campaigns": ("campaigns", "tbody"),
    "a campaign": ("campaigns/client-0", "text=Airings >> xpath=following::tbody"),
    "proof": ("proof", "text=Did the booked spots air?"),
    "filings": ("filings", "text=Choose a station"),
    "filings: a station's month": ("filings?station=s7", "text=lack an ISRC"),
    "discoveries": ("discoveries", "tbody"),
    "learned songs": ("learned", "text=No learned songs here"),
    "a station's profile": ("profiles/s7", "text=Plays by tempo"),
    "users": ("users", "text=Become the admin"),
}
# What a user may ask for next. These grow with the period, and have no bar.
FURTHER_VIEWS = {
    "catalog: a search": ("catalog?search=track+9999", "tbody"),
    "play log: a search": ("plays?search=track+9999", "tbody"),
    "charts: one label, last month": ("charts?label=Label+7&period=last+month", "tbody"),
    "charts: last week": ("charts?period=last+week", "tbody"),
    "charts: last month": ("charts?period=last+month", "tbody"),
}


def measure(folder, catalog):
    data = HOME / "dashboard"
    hit = _fill(data, catalog)
    # In this zone it is the last hour of the day, so today has all its plays.
    zone = f"Etc/GMT{(now().hour + 15) % 24 - 14:+}"
    with Server() as server:
        _, urls = live.stations_on(server, live.streams(folder), STATIONS_ON_AIR, 900)
        urls = [*urls.values(), *[server.url("/none")] * (STATIONS - STATIONS_ON_AIR)]
        stations = {f"s{n}": {"url": url, "name": f"Radio {n}"} for n, url in enumerate(urls)}
        config = write_config(stations, f'timezone = "{zone}"', data / "m.toml")
        with Daemon("--config", config, "--data", data) as daemon, browser_page() as page:
            wait_until(lambda: any(it["playing"] for it in daemon.get("stations")["items"]))
            time.sleep(15)  # until it has read its index, and caught up with the first bursts
            print(f"\nFrom the address to the page's last part: median and worst of {LOADS}")
            for views, bar in (PAGES, "1"), (FURTHER_VIEWS, ""):
                for name, (address, last_part) in views.items():
                    url = f"http://{daemon.address}/#/{address.format(hit=hit)}"
                    times_s = sorted(_load_s(page, url, last_part) for _ in range(LOADS))
                    show(name, f"{times_s[LOADS // 2]:.2f} s, {times_s[-1]:.2f} s", bar)


def _load_s(page, url, last_part):
    """The seconds that a whole load takes, scripts and sign-in included."""
    page.goto("about:blank")
    began_s = time.perf_counter()
    page.goto(url)
    page.wait_for_function("() => document.querySelector('main').ariaBusy === 'false'")
    took_s = time.perf_counter() - began_s
    assert page.locator(last_part).count(), page.locator("body").inner_text()
    return took_s


def _fill(data, catalog):
    """Make the data folder once, and continue its log until now. Gives the most played song."""
    note, now_ms = data / "first-ms-and-plays", to_ms(now())
    if is_new := not note.exists():
        shutil.rmtree(data, ignore_errors=True)
        data.mkdir()
        subprocess.run(["cp", "-al", catalog / "index", data], check=True)
        _copy_with_details(catalog, data)
    first_ms, count = (now_ms - _LOG_MS, 0) if is_new else map(int, note.read_text().split())
    tracks = sorted(monitor.open_catalog(data).tracks(), key=lambda it: (len(it.id), it.id))
    songs = [track for track in tracks if track.kind == "song"]
    numbers = range(count, (now_ms - first_ms) * STATIONS // PLAY_EVERY_MS)
    append_plays(data, numbers, first_ms, STATIONS, songs)
    _remove_spans(data)
    asyncio.run(fill(data, spans=[*_spans(from_ms(first_ms), from_ms(now_ms))]))
    if is_new:
        _add_campaigns(data, [track for track in tracks if track.kind == "ad"])
        asyncio.run(_add_discoveries(data, now_ms))
    note.write_text(f"{first_ms} {numbers.stop}")
    return songs[0].id


def _copy_with_details(catalog, data):
    shutil.copy(catalog / "catalog.db", data)
    tracks = monitor.open_catalog(data).tracks()
    names = "title", "artist", "label", "isrc", "album", "composer"
    sql = f"UPDATE tracks SET {', '.join(f'{it} = :{it}' for it in names)} WHERE id = :id"
    with closing(sqlite3.connect(data / "catalog.db")) as database:
        database.executemany(sql, (asdict(made_up_details(it, n)) for n, it in enumerate(tracks)))
        database.commit()


def _remove_spans(data):
    """The history is made anew, so that it does not depend on how often this has run."""
    with closing(sqlite3.connect(data / "plays.db")) as database:
        database.execute("DELETE FROM spans")
        database.commit()


def _spans(since, until):
    """Each station's history, with a minute's outage about twice a day."""
    chance = random.Random(1)
    for station in (f"s{n}" for n in range(STATIONS)):
        start = since
        while start < until:
            down = min(start + timedelta(days=chance.random()), until)
            back = min(down + timedelta(minutes=1), until)
            for state, times in ("listening", (start, down)), ("down", (down, back)):
                made = span(*(it.isoformat() for it in times), state, station, cause="")
                yield replace(made, id=f"{station}-{state}-{made.start_ms}")
            start = back


def _add_campaigns(data, spots):
    """Campaigns over the last four weeks, each with one spot on 100 stations. 95 % of it aired."""
    chance, plan = random.Random(1), data / "plan.csv"
    for number, spot in enumerate(spots[:CAMPAIGNS]):
        rows, plays = ["Station,Spot,Date,Rate"], []
        for station in (f"s{n % 100}" for n in range(BOOKINGS)):
            start = now() - timedelta(days=28 * chance.random())
            rows.append(f"{station},{spot.id},{start:%Y-%m-%d},19.90")
            if chance.random() < 0.95:
                plays.append(play(start, spot.id, station, spot.duration_s, kind="ad"))
        asyncio.run(fill(data, plays))
        plan.write_text("\n".join(rows))
        run("campaign", "add", plan, "--client", f"Client {number}", "--data", data)


async def _add_discoveries(data, now_ms):
    starts_ms = [now_ms - 3_600_000 * n for n in range(20, 0, -1)]
    airings = tuple(Occurrence(ms, ms + 30_000, f"s{n}") for n, ms in enumerate(starts_ms))
    items = [DiscoveredItem(f"found-{n}", "repeat", 30, "", airings) for n in range(DISCOVERIES)]
    async with PlayLog.open(DataLocation(data)) as log, log.transaction():
        await log.discoveries.put([(item, b"") for item in items], now_ms)
