"""The `monitor notify` command: `test`."""

from typer import Typer

from monitor.base.errors import MonitorError, UsageError
from monitor.cli.option_groups import grouped_command
from monitor.cli.options import DataOptions
from monitor.cli.output import say
from monitor.jobs.messages import send_message
from monitor.store.plays.messages import Message

app = Typer(help="Try the addresses that alerts and scheduled reports go to.", no_args_is_help=True)


@app.command()
@grouped_command
async def test(where: DataOptions) -> None:
    """Send a message to each address in the config."""
    receivers = {it.url: it for it in (*where.settings.notify, *where.settings.scheduled_report)}
    if not receivers:
        raise UsageError("the config has no [[notify]] and no [[scheduled_report]]")
    message = Message("A test from broadcast-monitor", "Messages reach this address.")
    failures = []
    for receiver in receivers.values():
        try:
            await send_message(receiver, message)
        except MonitorError as error:
            failures.append(str(error))
        else:
            say(f"Sent a message to {receiver.shown}.")
    if failures:
        raise MonitorError("\n".join(failures))
