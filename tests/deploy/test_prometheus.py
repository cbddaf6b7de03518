"""The shipped alerts and dashboard, against Debian's real Prometheus."""

import json
import re
import subprocess
import urllib.parse
import urllib.request
from contextlib import contextmanager
from pathlib import Path

import yaml

from tests.support.commands import REPOSITORY, Daemon, program, wait_until, write_config
from tests.support.radio import Live, free_port, response
from tests.support.sound import LONG, encode

DEPLOY = REPOSITORY / "deploy"


def promtool(*arguments, stdin=b""):
    done = subprocess.run([program("promtool"), *arguments], input=stdin, capture_output=True)
    return done.returncode, (done.stdout + done.stderr).decode()


def shipped_queries():
    groups = yaml.safe_load((DEPLOY / "prometheus/alerts.yml").read_text())["groups"]
    panels = json.loads((DEPLOY / "grafana/dashboards/broadcast-monitor.json").read_text())[
        "panels"
    ]
    queries = [rule["expr"] for group in groups for rule in group["rules"]]
    return queries + [target["expr"] for panel in panels for target in panel["targets"]]


@contextmanager
def prometheus(target):
    """It runs the shipped config, pointed at the target. Gives a function that asks it a query."""
    config, address = (
        yaml.safe_load((DEPLOY / "prometheus/prometheus.yml").read_text()),
        f"127.0.0.1:{free_port()}",
    )
    (job,) = config["scrape_configs"]
    job |= {
        "scrape_interval": "1s",
        "static_configs": [{"targets": [target]}],
        "authorization": {"credentials": "t"},
    }
    Path("prometheus.yml").write_text(
        yaml.dump(config | {"rule_files": [str(DEPLOY / "prometheus/alerts.yml")]})
    )
    flags = (
        "--config.file=prometheus.yml",
        "--storage.tsdb.path=tsdb",
        f"--web.listen-address={address}",
    )

    def ask(query):
        url = f"http://{address}/api/v1/query?{urllib.parse.urlencode({'query': query})}"
        try:
            with urllib.request.urlopen(url, timeout=30) as answer:
                return json.load(answer)["data"]["result"]
        except OSError:
            return None

    process = subprocess.Popen([program("prometheus"), *flags], stderr=subprocess.DEVNULL)
    try:
        yield ask
    finally:
        process.kill()
        process.wait()


def test_every_shipped_query_evaluates_against_metrics_that_exist(server, data):
    receiver = server.add("/hook", response(""))
    hook = f'token = "t"\n[[webhook]]\nurl = "{receiver}"\nsecret = "whsec_c2VjcmV0"'
    config = write_config({"one": server.add("/one", Live(encode(LONG, "mp3"), burst_s=10))}, hook)
    with Daemon("--config", config) as daemon, prometheus(daemon.address) as ask:
        wait_until(lambda: ask('broadcast_monitor_plays_total{station="one"} == 1'))
        exposed = daemon.request("/metrics", headers={"Authorization": "Bearer t"})[1]
        assert promtool("check", "metrics", stdin=exposed) == (0, "")
        assert len(shipped_queries()) > 15
        for query in shipped_queries():
            assert (
                ask(query.replace("$station", ".*").replace("$__rate_interval", "1m")) is not None
            ), query
            for name in re.findall(r"\b(?:broadcast_monitor_\w+|process_\w+|up)\b", query):
                assert ask(name), name
    documented = set(re.findall(r"^\| `(\w+)`", (REPOSITORY / "docs/metrics.md").read_text(), re.M))
    assert set(re.findall(r"^broadcast_monitor_(\w+)", exposed.decode(), re.M)) <= documented


def test_the_alerts_fire_when_they_should():
    status, output = promtool("test", "rules", DEPLOY / "prometheus/alerts.test.yml")
    assert status == 0, output
