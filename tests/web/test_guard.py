import pytest

from monitor.config.model import Config
from monitor.web.errors import HttpError
from monitor.web.guard import admit

OPEN = {"listen": "0.0.0.0:9470", "allow_unauthenticated": True}


@pytest.mark.parametrize(
    ("keys", "method", "headers", "is_admitted"),
    [
        ({}, "POST", {"Host": "localhost:9470", "Origin": "http://localhost:9470"}, True),
        ({}, "POST", {"Host": "[::1]:9470"}, True),
        ({}, "POST", {"Host": "localhost:9470", "Origin": "http://localhost:8000"}, False),
        ({}, "POST", {"Host": "localhost:9470", "Origin": "null"}, False),
        ({}, "POST", {"Host": "localhost:9470", "Sec-Fetch-Site": "same-site"}, False),
        ({}, "POST", {"Host": "rebound.example", "Origin": "http://rebound.example"}, False),
        ({}, "GET", {"Host": "localhost.rebound.example"}, False),
        ({"allowed_hosts": ["Radio.example"]}, "POST", {"Host": "radio.example"}, True),
        (OPEN, "GET", {"Host": "box.example"}, True),
        (OPEN, "POST", {"Host": "box.example"}, False),
        ({"token": "t"}, "POST", {"Host": "box.example", "Authorization": "Bearer t"}, True),
        (
            {"token": "t"},
            "POST",
            {"Authorization": "Basic OnQ=", "Sec-Fetch-Site": "cross-site"},
            False,
        ),
        ({"token": "t"}, "GET", {"Authorization": "Basic é"}, False),
    ],
)
def test_who_is_admitted(keys, method, headers, is_admitted):
    try:
        admit(Config(**keys), method, "/api/v1/tracks", headers)
    except HttpError:
        assert not is_admitted
    else:
        assert is_admitted
