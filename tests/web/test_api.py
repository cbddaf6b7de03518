"""Tests of the HTTP API against a running daemon."""

import io
import json
import re
import urllib.request

import jsonschema
import openpyxl
import pytest

from monitor.web.api import saved_stations, users
from monitor.web.server import make_app
from tests.support.commands import Daemon, rows, wait_until, write_config
from tests.support.sound import LONG, cut, encode, song

SHEET = b"station,spot,date,time\none,north,2026-11-05,10:00\n"


def multipart_form(name, data, **fields):
    parts = [(f'name="{key}"', value.encode()) for key, value in fields.items()]
    parts.append((f'name="file"; filename="{name}"', data))
    body = b"".join(
        b"--cut\r\nContent-Disposition: form-data; %s\r\n\r\n%s\r\n" % (head.encode(), it)
        for head, it in parts
    )
    return body + b"--cut--\r\n", {"Content-Type": "multipart/form-data; boundary=cut"}


@pytest.mark.smoke
def test_every_route_is_documented_and_answers_as_documented(daemon, monkeypatch):
    document = daemon.get("openapi.json")
    documented = {
        (method.upper(), path) for path, methods in document["paths"].items() for method in methods
    }
    monkeypatch.setattr("monitor.web.server.registry_for", lambda _: None)
    served = {
        (it.method, it.resource.canonical)
        for it in make_app(None).router.routes()
        if it.method != "HEAD"
    }
    assert served - documented == {("GET", "/"), ("GET", "/static")}

    wait_until(lambda: daemon.request("/readyz")[0] == 200)
    ids = {"stations": "one", "plays": "old-1", "tracks": "alpha", "discoveries": "none"}
    ids["learned"] = "none"
    ids["jobs"] = daemon.send("POST", "jobs/discovery", {})[1]["id"]
    assert daemon.request("/api/v1/campaigns?client=kept", "POST", SHEET)[0] == 201
    ids["campaigns"] = "kept"
    queries = {("GET", "filing"): "?society=npr", ("POST", "campaigns"): "?client=new"}
    queries["GET", "check"] = queries["GET", "filing"]
    bodies = {
        "filing": b'format = 1\ncolumn = [{heading = "Title", source = "title"}]',
        "campaigns": SHEET,
        "import": b"no audio",
        "backfill": b"{}",
        "discovery": b"{}",
        "adopt": b'{"title": "t"}',
        "confirm": b"{}",
        "merge": b'{"into": "alpha"}',
        "reject": None,
        "cancel": None,
        "plays": b'{"station": "one", "track": "north", "start": "3h", "reason": "r"}',
        "void": b'{"reason": "r"}',
        "correct": b'{"reason": "r", "track": "south"}',
        "proof": SHEET,
        "tracks": encode(song(60, 5), "wav"),
        "identify": encode(cut(LONG, 0, 5), "wav"),
    }
    # Those that manage stations and users have tests of their own, which check their answers too.
    own_tests = {(it.method, it.path) for it in (*saved_stations.ROUTES, *users.ROUTES)}
    for method, path in sorted(documented - own_tests - {("GET", "/api/v1/events")}, reverse=True):
        target = re.sub(r"(\w+)/{id}", lambda found: f"{found[1]}/{ids[found[1]]}", path)
        body = bodies[path.rpartition("/")[2]] if method == "POST" else None
        body = b'{"album": "A"}' if method == "PATCH" else body
        query = queries.get((method, path.rpartition("/")[2]), "")
        status, answer, _ = daemon.request(target + query, method, body)
        responses = document["paths"][path][method.lower()]["responses"]
        # Nothing is recorded, discovered or learned here.
        is_missing = path.endswith(("/audio", "/adopt")) or "/learned/" in path
        assert status == 404 or not is_missing
        has_ended = path.endswith("/cancel") and status == 409
        content = responses["default" if is_missing or has_ended else str(status)].get(
            "content", {}
        )
        if schema := content.get("application/json", {}).get("schema"):
            jsonschema.validate(
                json.loads(answer), {**schema, "components": document["components"]}
            )


def test_cursor_paging_and_reports_agree_with_the_command_line(daemon):
    pages = [daemon.get("plays?limit=2&kind=ad")]
    while pages[-1]["next"]:
        pages.append(daemon.get(f"plays?limit=2&kind=ad&cursor={pages[-1]['next']}"))
    assert [len(page["items"]) for page in pages] == [2, 2, 1]
    assert [it for page in pages for it in page["items"]] == rows("report", "plays", "--kind", "ad")
    for name in "plays", "top", "airtime", "coverage":
        report = daemon.get(f"reports/{name}?from=2026-11-05&to=2026-11-05&timezone=Asia/Tokyo")
        assert report["items"] == rows(
            "report", name, "--from", "2026-11-05", "--to", "2026-11-05", "--timezone", "Asia/Tokyo"
        )
    _, body, headers = daemon.request("/api/v1/reports/plays?format=xlsx&to=2026-11-30")
    assert len(list(openpyxl.load_workbook(io.BytesIO(body)).worksheets[0].rows)) == 7
    assert headers["X-Note"].startswith("Heard 2.8 %25 of the period")


def test_every_error_response_has_a_code_and_a_message(daemon):
    for status, path, method, body, headers in [
        (404, "nothing", "GET", None, {}),
        (404, "plays/nothing", "GET", None, {}),
        (405, "plays", "DELETE", None, {}),
        (400, "plays?limit=0", "GET", None, {}),
        (400, "plays?cursor=WzFd", "GET", None, {}),
        (400, "plays?staton=one", "GET", None, {}),
        (400, "reports/top?from=never", "GET", None, {}),
        (400, "plays/old-1/void", "POST", b"[", {}),
        (400, "tracks", "POST", b"junk", {"Content-Type": "multipart/form-data; boundary=x"}),
        (422, "tracks", "POST", b"junk", {}),
        (413, "identify", "POST", b"", {"Content-Length": str(1 << 40)}),
        (403, "tracks/alpha", "DELETE", None, {"Origin": "http://other.example"}),
        (403, "plays", "GET", None, {"Host": "rebound.example"}),
    ]:
        answered, answer, _ = daemon.request(f"/api/v1/{path}", method, body, headers)
        assert (path, answered, set(json.loads(answer)["error"])) == (
            path,
            status,
            {"code", "message"},
        )
    assert len(daemon.get("tracks")["items"]) == 6


@pytest.mark.smoke
def test_a_track_is_uploaded_identified_and_removed(daemon):
    audio = encode(song(60, 12), "mp3")
    upload = multipart_form("..\\..\\New one.mp3", audio, kind="ad", artist="Me")
    answers = [daemon.request("/api/v1/tracks", "POST", *upload) for _ in range(2)]
    assert [status for status, _, _ in answers] == [201, 200]
    assert [(it["id"], it["kind"]) for it in daemon.get("tracks?search=me+new")["items"]] == [
        ("New one", "ad")
    ]
    assert (
        json.loads(daemon.request("/api/v1/identify", "POST", audio)[1])["items"][0]["track"]
        == "New one"
    )
    assert [daemon.request("/api/v1/tracks/New%20one", "DELETE")[0] for _ in range(2)] == [204, 404]


def test_events_are_streamed_and_resume_from_last_event_id(daemon, station):
    def first_play_event(headers):
        request = urllib.request.Request(f"http://{daemon.address}/api/v1/events", headers=headers)
        with urllib.request.urlopen(request, timeout=90) as stream:
            station.is_refusing = False
            return next(
                json.loads(line[5:]) for line in stream if line.startswith(b'data: {"type": "play')
            )

    live = first_play_event({})
    assert (live["type"], live["data"]["track"]) == ("play.started", "alpha")
    assert first_play_event({"Last-Event-ID": "0"}) == live


def test_a_token_is_required_except_for_health_checks(data):
    with Daemon("--config", write_config({}, 'token = "open sesame"')) as daemon:
        assert [daemon.request(it)[0] for it in ("/", "/metrics", "/api/v1/plays", "/healthz")] == [
            401,
            401,
            401,
            200,
        ]
        given = "Bearer wrong", "Bearer open sesame", "Basic eDpvcGVuIHNlc2FtZQ=="
        assert [daemon.request("/metrics", headers={"Authorization": it})[0] for it in given] == [
            401,
            200,
            200,
        ]
