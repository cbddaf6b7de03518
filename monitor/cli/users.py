"""The `monitor user` and `monitor token` commands."""

import getpass
import sys
from collections.abc import Sequence
from dataclasses import asdict, fields
from typing import Annotated

from typer import Argument, Option, Typer

from monitor.base.errors import UsageError
from monitor.cli.actions import record_action
from monitor.cli.option_groups import grouped_command
from monitor.cli.options import DataOptions, OutputOptions
from monitor.cli.output import say
from monitor.jobs import users
from monitor.reports.table import Table, paged
from monitor.reports.users import ACTION_COLUMNS, TOKEN_COLUMNS, action_row, token_row
from monitor.store.plays.log import PlayLog
from monitor.store.plays.play import END_OF_TIME_MS
from monitor.store.plays.users import Role, User

user_app = Typer(
    help="Say who may sign in. From the first user on, everyone must.", no_args_is_help=True
)
token_app = Typer(
    help="Make and revoke the tokens with which programs use the API.", no_args_is_help=True
)

_Name = Annotated[str, Argument(metavar="NAME", help="The user's name, such as an e-mail address.")]
_ROLE_HELP = "A viewer reads, an editor also changes things, and an admin also manages users."
_PasswordStdin = Annotated[
    bool, Option("--password-stdin", help="Read the password from standard input.")
]
_Labels = Annotated[
    list[str] | None,
    Option(metavar="NAME", help="Show a viewer only this label's plays. Repeatable."),
]
_Campaigns = Annotated[
    list[str] | None,
    Option(metavar="ID", help="Show a viewer only this campaign and its spots' plays. Repeatable."),
]


@user_app.command()
@grouped_command
async def add(
    name: _Name,
    common: OutputOptions,
    role: Annotated[Role, Option(help=_ROLE_HELP)] = "viewer",
    password_stdin: _PasswordStdin = False,
    label: _Labels = None,
    campaign: _Campaigns = None,
) -> None:
    """Add a user. A terminal asks for its password. Without one, it can use only tokens."""
    password = _read_password(password_stdin) if password_stdin or sys.stdin.isatty() else None
    async with PlayLog.open(common.settings.location) as log:
        user = await users.add_user(
            log, User(name, role, tuple(label or ()), tuple(campaign or ())), password
        )
    await record_action(common.settings.location, "add user", user.name)
    await common.show(_users_table([user]))


@user_app.command("list")
@grouped_command
async def list_users(common: OutputOptions) -> None:
    """List the users."""
    async with PlayLog.open(common.settings.location, create=False) as log:
        await common.show(_users_table(await log.users.all()))


@user_app.command()
@grouped_command
async def edit(
    name: _Name,
    common: OutputOptions,
    role: Annotated[Role | None, Option(help=_ROLE_HELP)] = None,
    asks_password: Annotated[bool, Option("--password", help="Ask for a new password.")] = False,
    password_stdin: _PasswordStdin = False,
    label: _Labels = None,
    campaign: _Campaigns = None,
    is_unlimited: Annotated[
        bool, Option("--unlimited", help="Take away its labels and campaigns.")
    ] = False,
) -> None:
    """Change a user's role, password or limits. Labels and campaigns replace those that it had."""
    password = _read_password(password_stdin) if password_stdin or asks_password else None
    labels, campaigns = (
        tuple(it) if it else () if is_unlimited else None for it in (label, campaign)
    )
    async with PlayLog.open(common.settings.location, create=False) as log:
        user = await users.edit_user(
            log, name, password, keeps_an_admin=False, role=role, labels=labels, campaigns=campaigns
        )
    await record_action(common.settings.location, "edit user", user.name)
    await common.show(_users_table([user]))


@user_app.command()
@grouped_command
async def remove(name: _Name, where: DataOptions) -> None:
    """Remove a user, with its tokens and sessions."""
    async with PlayLog.open(where.settings.location, create=False) as log:
        await users.remove_user(log, name, keeps_an_admin=False)
        is_last = not await log.users.exist()
    await record_action(where.settings.location, "remove user", users.user_name(name))
    say(f"Removed the user {name}." + " There are none left, so nobody has to sign in." * is_last)


@user_app.command()
@grouped_command
async def actions(
    common: OutputOptions,
    limit: Annotated[
        int, Option(min=1, max=1_000_000, metavar="N", help="The most rows to list.")
    ] = 100,
) -> None:
    """List who changed what, the newest first."""
    async with PlayLog.open(common.settings.location, create=False) as log:
        rows = [action_row(it) for it in await log.users.actions(END_OF_TIME_MS, limit)]
    await common.show(
        Table("actions", ACTION_COLUMNS, paged(rows), when_empty="Nothing was changed.")
    )


@token_app.command()
@grouped_command
async def create(
    name: _Name,
    where: DataOptions,
    note: Annotated[str, Option(metavar="TEXT", help="What it is for.")] = "",
) -> None:
    """Print a new bearer token that acts as a user. It cannot be shown again."""
    async with PlayLog.open(where.settings.location, create=False) as log:
        token, secret = await users.issue_token(log, name, note)
    await record_action(where.settings.location, "create token", f"{token.id} for {token.user}")
    print(secret)


@token_app.command("list")
@grouped_command
async def list_tokens(common: OutputOptions) -> None:
    """List the tokens by their ids."""
    async with PlayLog.open(common.settings.location, create=False) as log:
        rows = [token_row(it) for it in await log.users.api_tokens()]
    await common.show(Table("tokens", TOKEN_COLUMNS, paged(rows), when_empty="No tokens."))


@token_app.command()
@grouped_command
async def revoke(
    token: Annotated[str, Argument(metavar="ID", help="A token's id, or the token itself.")],
    where: DataOptions,
) -> None:
    """Make a token stop working at once."""
    async with PlayLog.open(where.settings.location, create=False) as log:
        token_id = await users.revoke_token(log, token)
    await record_action(where.settings.location, "revoke token", token_id)
    say(f"Revoked the token {token_id}.")


def _users_table(found: Sequence[User]) -> Table:
    columns = [it.name for it in fields(User)]
    empty = "No users, so nobody has to sign in."
    return Table("users", columns, paged([asdict(it) for it in found]), when_empty=empty)


def _read_password(is_from_stdin: bool) -> str | None:
    if is_from_stdin:
        line = sys.stdin.buffer.readline(1 << 16).decode(errors="replace")
        return line.removeprefix("\ufeff").rstrip("\r\n")
    password = getpass.getpass("Password (empty for none): ")
    if password and getpass.getpass("Again: ") != password:
        raise UsageError("the two passwords differ")
    return password or None
