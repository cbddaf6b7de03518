"""Users, their roles and their limits."""

import asyncio
import http.client
import json
import re
import sqlite3
from contextlib import closing
from functools import partial
from pathlib import Path

import pytest

import monitor
from monitor.jobs import users
from monitor.store.database.location import DataLocation
from monitor.store.plays.log import PlayLog
from monitor.store.plays.users import User
from monitor.web.server import ROUTES
from tests.support.commands import Daemon, rows, run, write_config
from tests.support.records import fill, play, span

PLAN = b"station,spot,date\none,north,2026-11-05"
SECRET = "Bravo"
"""The title of another client's track."""
# Whoever adds a route that is not the default (viewers read, editors change) must add it here.
OPEN_TO_ALL = {"GET /healthz", "GET /readyz", "GET session", "POST session", "DELETE session"}
OPEN_TO_LIMITED = {
    *("GET stations", "GET stations/{id}", "GET stations/{id}/day", "GET events"),
    *("GET plays", "GET plays/{id}", "GET plays/{id}/history", "GET plays/{id}/audio"),
    *(f"GET reports/{it}" for it in ("plays", "top", "trend", "airtime", "coverage", "changes")),
    *("GET reports/profile", "GET reports/loudness"),
    *("GET reports/filing", "GET tracks", "GET tracks/{id}", "GET campaigns"),
    *("GET campaigns/{id}/report", "GET openapi.json", "POST session/password"),
    *("GET recordings", "GET airplay", "GET campaigns/{id}", "GET reports/filing/check"),
}
READ_BY_EDITORS = {"GET directory", "GET tokens"}
FOR_ADMINS = {"GET users", "POST users", "PATCH users/{id}", "DELETE users/{id}", "GET actions"}


@pytest.fixture
def tokens(data, music):
    """A token for each role, and for viewers of the label Ours and of the campaign acme."""
    Path("m.csv").write_text(f"file,label\n{music}/alpha.flac,Ours\n{music}/bravo.flac,Theirs")
    monitor.open_catalog().add(manifest="m.csv")
    plays = [
        play(f"2026-11-05T10:0{n}", track, id=track, length_s=length_s, label=label)
        for n, (track, length_s, label) in enumerate(
            [("alpha", 12, ""), ("bravo", 14, "Ours"), ("north", 15, "")]
        )
    ]
    asyncio.run(fill(data, plays, [span("2026-11-05T00:00", "2026-11-06T00:00")]))
    write_config({"one": {"url": "http://radio.example/", "paused": True}})
    Path("plan.csv").write_bytes(PLAN)
    for client in "Acme", SECRET:
        run("campaign", "add", "plan.csv", "--client", client)

    async def made():
        people = [User(it, it) for it in ("admin", "editor", "viewer")]
        people += [
            User("label", "viewer", labels=("ours",)),
            User("buyer", "viewer", campaigns=("acme",)),
        ]
        async with PlayLog.open(DataLocation(data)) as log:
            for user in people:
                await users.add_user(log, user, None)
            return {it.name: (await users.issue_token(log, it.name))[1] for it in people}

    return asyncio.run(made())


def _status(daemon, method, path, token):
    with closing(http.client.HTTPConnection(daemon.address, timeout=90)) as connection:
        connection.request(
            method, path, b"" if method != "GET" else None, {"Authorization": f"Bearer {token}"}
        )
        return connection.getresponse().status


def test_every_route_refuses_each_role_that_it_is_not_for(tokens):
    wrong = []
    with Daemon() as daemon:
        for route in ROUTES:
            name = f"{route.method} {route.path.removeprefix('/api/v1/')}"
            allowed = {"admin"} | ({"editor"} if name not in FOR_ADMINS else set())
            if route.method == "GET" and name not in FOR_ADMINS | READ_BY_EDITORS:
                allowed.add("viewer")
            allowed |= (
                {"viewer", "label", "buyer"} if name in OPEN_TO_LIMITED | OPEN_TO_ALL else set()
            )
            for who, token in {**tokens, "nobody": "bm_wrong"}.items():
                refusal = (
                    None
                    if who in allowed or name in OPEN_TO_ALL
                    else 401
                    if who == "nobody"
                    else 403
                )
                status = _status(daemon, route.method, route.path.replace("{id}", "none"), token)
                if status == 500 or (status if status in (401, 403) else None) != refusal:
                    wrong.append((name, who, status))
        assert daemon.request("/")[0] == daemon.request("/static/app.js")[0] == 200
    assert wrong == []


@pytest.mark.parametrize(("who", "own"), [("label", "alpha"), ("buyer", "north")])
def test_a_limited_viewer_learns_nothing_of_other_tracks(tokens, who, own):
    with (
        Daemon() as daemon,
        closing(http.client.HTTPConnection(daemon.address, timeout=90)) as stream,
    ):
        stream.request("GET", "/api/v1/events", headers={"Authorization": f"Bearer {tokens[who]}"})
        events = stream.getresponse()
        for play_id in "bravo", own:
            body = {
                "reason": "r",
                "start": f"2026-11-05T10:0{['alpha', 'bravo', 'north'].index(play_id)}:01",
            }
            assert daemon.send("POST", f"plays/{play_id}/correct", body, tokens["editor"])[0] == 200
        first = next(line for line in events if line.startswith(b"data:"))
        assert json.loads(first[5:])["data"]["id"] == own

        get = partial(daemon.send, "GET", token=tokens[who])
        assert [it["track"] for it in get("plays")[1]["items"]] == [own]
        assert [it["id"] for it in get("tracks")[1]["items"]] == [own]
        assert [it["plays"] for it in get("airplay")[1]["stations"]] == [1]
        assert len(get("reports/changes")[1]["items"]) == 1
        assert [it["id"] for it in get("campaigns")[1]["items"]] == ["acme"] * (who == "buyer")
        lists = [it[4:] for it in OPEN_TO_LIMITED if it.startswith("GET") and "{" not in it]
        for path in (
            *(it for it in lists if it not in ("events", "openapi.json")),
            *(
                "plays?as_logged=true",
                "plays?track=Bravoo",
                "plays?search=bravo",
                "plays?label=Theirz",
            ),
            *("reports/plays?format=csv", "reports/filing?society=npr", "reports/trend?per=track"),
            *(
                "stations/one/day?date=2026-11-05",
                "campaigns/acme/report?by=airing",
                "campaigns/brav/report",
                "campaigns/acme",
                "reports/filing/check?society=npr",
            ),
        ):
            answer = str(get(path)[1]).replace("Bravoo", "")
            assert (path, SECRET.lower() in answer.lower(), "Theirs" in answer) == (
                path,
                False,
                False,
            )
        for path in (
            *("plays/bravo", "plays/bravo/history", "tracks/bravo"),
            *("campaigns/bravo", "campaigns/bravo/report"),
        ):
            assert get(path)[0] == 404
        assert get("plays/bravo/audio")[1]["error"]["message"] == "no play has the id bravo"


def test_people_sign_in_and_out_and_their_changes_bear_their_names(data, documented):
    asyncio.run(fill(data, [play("2026-11-05T10:00", id="p")]))
    with Daemon() as daemon:
        send = partial(documented, daemon)
        assert send("POST", "users", {"name": "v", "role": "viewer"})[0] == 400
        run(
            "user",
            "add",
            "Root",
            "--role",
            "admin",
            "--password-stdin",
            stdin="pässword 1\r\n".encode(),
        )
        assert send("GET", "plays")[0] == 401
        token = run("token", "create", "root").out.strip()
        admin = partial(send, token=token)
        assert (
            admin("POST", "users", {"name": "ed", "role": "editor", "password": "password 2"})[0]
            == 201
        )
        assert (
            admin("PATCH", "users/root", {"role": "viewer"})[0]
            == admin("DELETE", "users/root")[0]
            == 409
        )
        assert [it["name"] for it in admin("GET", "users")[1]["items"]] == ["ed", "root"]

        def sign_in(name, password, headers=None):
            body = json.dumps({"name": name, "password": password}).encode()
            status, _, headers = daemon.request("/api/v1/session", "POST", body, headers)
            return status, headers.get("Set-Cookie", "")

        assert sign_in("ed", "password 2", {"Host": "rebound.example"}) == (403, "")
        status, cookie = sign_in("ED", "password 2")
        assert (status, "HttpOnly" in cookie, "SameSite=Lax" in cookie) == (200, True, True)
        browser = {"Cookie": cookie.partition(";")[0]}
        void = partial(daemon.request, "/api/v1/plays/p/void", "POST", b'{"reason": "r"}')
        assert void(browser | {"Sec-Fetch-Site": "cross-site"})[0] == 403
        assert void(browser)[0] == 200
        assert rows("play", "history", "p")[0]["user"] == "ed"
        latest = admin("GET", "actions")[1]["items"][0]
        assert (latest["user"], latest["action"], latest["subject"]) == ("ed", "void play", "p")
        assert daemon.request("/api/v1/session", "DELETE", None, browser)[0] == 204
        assert daemon.request("/api/v1/plays", headers=browser)[0] == 401

        assert [sign_in("ed", "wrong")[0] for _ in range(6)] == [401] * 5 + [429]
        assert (sign_in("ed", "password 2")[0], sign_in("root", "pässword 1")[0]) == (429, 200)

        _, made = admin("POST", "tokens", {"user": "ed"})
        (own,) = send("GET", "tokens", token=made["token"])[1]["items"]
        assert send("POST", "tokens", {"user": "root"}, made["token"])[0] == 403
        assert admin("DELETE", f"tokens/{own['id']}")[0] == 204
        run("token", "revoke", token)
        assert [send("GET", "plays", token=it)[0] for it in (token, made["token"])] == [401, 401]
    with closing(sqlite3.connect("data/plays.db")) as database:
        stored = "\n".join(database.iterdump())
    assert not any(it in stored for it in ("password 2", token[-20:], browser["Cookie"][-20:]))


async def test_passwords_and_tokens_work_with_each_database(location):
    async with PlayLog.open(location) as log:
        await users.add_user(log, User("A", "admin"), "password 1")
        _, session = await users.issue_token(log, "a", is_session=True)
        assert (await log.users.with_token(users.token_hash(session), 0)).name == "a"
        assert await log.users.with_token(users.token_hash(session), 1 << 46) is None
        await users.edit_user(log, "a", "password 2", keeps_an_admin=True)
        assert await log.users.with_token(users.token_hash(session), 0) is None
        tried = ("a", "password 1"), ("a", "password 2"), ("b", "password 2")
        assert [await users.is_password_right(log, *it) for it in tried] == [False, True, False]


def test_an_import_by_command_is_recorded(music):
    run("catalog", "add", music / "alpha.flac")
    (action,) = rows("user", "actions")
    assert (action["action"], action["subject"]) == ("add track", "alpha")


def test_an_open_address_needs_a_user_or_a_token():
    write_config({}, 'listen = "0.0.0.0:9470"')
    assert "monitor user add" in run("check", status=2).err
    run("user", "add", "root", "--role", "admin")
    run("check")


def test_a_limited_viewer_learns_no_hidden_alternative_and_no_cause_of_a_gap(tokens, data):
    plays = [
        play("2026-11-06T10:00", "north", id="own", length_s=5, alternatives=("south",)),
        play("2026-11-06T11:00", "south", id="other", length_s=15, kind="ad"),
    ]
    spans = [
        span("2026-11-06T00:00", "2026-11-06T12:00"),
        span("2026-11-06T12:00", "2026-11-06T14:00", state="down", cause="10.1.2.3 refused"),
    ]
    asyncio.run(fill(data, plays, spans))
    times = "north,2026-11-06,10:00", "north,2026-11-06,11:00", "north,2026-11-06,13:00"
    lines = [f"one,{it}" for it in (*times, "bravoo,2026-11-06,09:00")]
    Path("plan.csv").write_text("\n".join(["station,spot,date,time", *lines]))
    run("campaign", "add", "plan.csv", "--client", "Acme", "--replace")
    report = "campaigns/acme/report?by=airing"
    with Daemon() as daemon:
        whole, own = (partial(daemon.send, "GET", token=tokens[who]) for who in ("viewer", "buyer"))
        for path in (
            *(report, "plays", "plays/own", "reports/plays"),
            *("stations/one/day?date=2026-11-06", "reports/coverage"),
        ):
            assert re.search("south|10.1.2.3", str(whole(path)[1])), path
            assert not re.search(r"south|10.1.2.3|bravo\b", str(own(path)[1]), re.IGNORECASE), path
        statuses = [[it["status"] for it in get(report)[1]["items"]] for get in (whole, own)]
        assert statuses[0] == statuses[1]
        assert "wrong version" in statuses[1]
        assert own("plays/own")[1]["alternatives"] == ["another track"]
