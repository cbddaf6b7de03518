from pathlib import Path

from tests.support.commands import run


def test_the_demo_logs_what_aired_and_leaves_nothing_behind():
    done = run("demo", "--seconds", 35, "--listen", "0")
    verdicts = [line.split()[-1] for line in done.out.partition("-----\n")[2].splitlines()]
    assert len(verdicts) >= 4
    assert set(verdicts) == {"right"}
    assert "the dashboard is at http://127.0.0.1:" in done.err
    assert not list(Path().iterdir())
