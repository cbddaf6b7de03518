"""Mocks of AcoustID's look-up and MusicBrainz's recordings, after their documentation."""

import ctypes
import ctypes.util
import gzip
import json
import subprocess
import time
import uuid
from urllib.parse import parse_qsl, urlsplit

import numpy as np

from tests.support.commands import program
from tests.support.radio import response

KEY = "application-key"


def _items(compressed):
    """A compressed fingerprint's 32-bit items, decoded by Chromaprint's own library."""
    library, data = ctypes.CDLL(ctypes.util.find_library("chromaprint")), compressed.encode()
    items, count, algorithm = ctypes.POINTER(ctypes.c_uint32)(), ctypes.c_int(), ctypes.c_int()
    outputs = map(ctypes.byref, (items, count, algorithm))
    assert library.chromaprint_decode_fingerprint(data, len(data), *outputs, 1)
    return np.array(items[: count.value], np.uint32)


def _score(one, other):
    count = min(len(one), len(other))
    return 1 - 2 * np.unpackbits((one[:count] ^ other[:count]).view(np.uint8)).mean()


def _json(body, status=200):
    return response(json.dumps(body).encode(), status)


def release(title, date, kind="Album", *secondary, status="Official"):
    group = {"primary-type": kind, "secondary-types": secondary}
    return {"title": title, "date": date, "status": status, "release-group": group}


class MusicDatabases:
    """Both services on one server. `asked_s` has the times of each one's requests."""

    def __init__(self, server):
        self.server, self.asked_s = server, {"acoustid": [], "musicbrainz": []}
        self.interruptions = {}
        """By number of AcoustID request, a response that it gets in place of its own."""
        self._known = {}
        server.add("/v2/lookup", self._look_up)

    def config(self, key=KEY):
        url = self.server.url("")
        lines = f'acoustid_key = "{key}"', 'contact = "me@example.org"'
        return "\n".join(
            ["[enrich]", *lines, f'acoustid_url = "{url}"', f'musicbrainz_url = "{url}"\n']
        )

    def add(self, path, title, artists, sources=10, **details):
        """Submit a file, as fingerprinted by `fpcalc` itself, as a new recording."""
        done = subprocess.run([program("fpcalc"), "-json", path], capture_output=True)
        submitted, recording_id = json.loads(done.stdout), str(uuid.uuid4())
        known = self._known.setdefault(submitted["fingerprint"], (submitted["duration"], []))
        known[1].append({"id": recording_id, "sources": sources})
        credits = [{"name": it, "joinphrase": " & " * (it != artists[-1])} for it in artists]
        body = {"id": recording_id, "title": title, "artist-credit": credits, **details}

        async def answer(request, writer):
            self.asked_s["musicbrainz"].append(time.monotonic())
            query = dict(parse_qsl(urlsplit(request.target).query))
            assert query["fmt"] == "json"
            left_out = {"isrcs", "releases"} - set(query["inc"].split())
            writer.write(_json({key: it for key, it in body.items() if key not in left_out}))

        self.server.add(f"/ws/2/recording/{recording_id}", answer)
        return recording_id

    async def _look_up(self, request, writer):
        self.asked_s["acoustid"].append(time.monotonic())
        if interruption := self.interruptions.get(len(self.asked_s["acoustid"])):
            writer.write(interruption)
            return
        assert request.headers["content-encoding"] == "gzip"
        form = dict(parse_qsl(gzip.decompress(request.body).decode()))
        if form["client"] != KEY:
            error = {"code": 4, "message": "invalid API key"}
            writer.write(_json({"status": "error", "error": error}, 400))
            return
        results = [
            {"id": str(uuid.uuid4()), "score": score, "recordings": links}
            for known, (duration_s, links) in self._known.items()
            if abs(duration_s - int(form["duration"])) <= 7
            and (score := _score(_items(known), _items(form["fingerprint"]))) > 0.4
        ]
        writer.write(_json({"status": "ok", "results": results}))
