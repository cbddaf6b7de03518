"""The commands that copy the databases: `backup`, `restore` and `migrate`."""

from pathlib import Path
from typing import Annotated

from typer import Argument

from monitor.base.errors import MonitorError, UsageError
from monitor.base.text import counted, printable
from monitor.cli import options
from monitor.cli.async_command import command
from monitor.cli.output import progress_bar
from monitor.config.loading import load_config
from monitor.config.model import DATABASE_VARIABLE
from monitor.store.catalog import schema as catalog_schema
from monitor.store.cluster import migration
from monitor.store.database import backup as backups
from monitor.store.database.location import DataLocation
from monitor.store.database.locks import DAEMON_LOCK_NAME, locked
from monitor.store.database.sqlite import SqliteDatabase
from monitor.store.plays import schema

_STORES = catalog_schema.STORE, schema.STORE


@command
async def backup(
    file: Annotated[Path, Argument(help="The ZIP file to write.")],
    config: options.ConfigFile = None,
    data: options.DataDir = None,
) -> None:
    """Copy the catalog and the play log to a ZIP file.

    This is safe while the daemon runs. The archive is not included. If the data
    is in PostgreSQL, use pg_dump instead.
    """
    location = load_config(config, data).location
    if location.database_url is not None:
        raise UsageError("the catalog and the play log are in PostgreSQL: back up with pg_dump")
    _check_backup_paths(location, file)
    async with (
        SqliteDatabase.open(
            location.file_of(catalog_schema.STORE), catalog_schema.MIGRATIONS, create=False
        ) as catalog,
        SqliteDatabase.open(location.file_of(schema.STORE), schema.MIGRATIONS, create=False) as log,
    ):
        await backups.back_up([catalog, log], file)
    print(printable(f"Backed up {location.data_dir} to {file}."))


def restore(
    file: Annotated[Path, Argument(help="A ZIP file written by `monitor backup`.")],
    config: options.ConfigFile = None,
    data: options.DataDir = None,
) -> None:
    """Restore the catalog and the play log from a backup.

    The data folder must not already hold a catalog or a play log.
    """
    location = load_config(config, data).location
    backups.restore(file, location.data_dir, _file_names(location))
    print(printable(f"Restored {file} to {location.data_dir}."))


@command
async def migrate(config: options.ConfigFile = None, data: options.DataDir = None) -> None:
    """Copy the catalog and the play log from the data folder to PostgreSQL.

    Set `database` in the config, and stop the daemon first.
    """
    location = load_config(config, data).location
    if location.database_url is None:
        raise UsageError(
            f"there is no database to copy to: set `database` in the config, or {DATABASE_VARIABLE}"
        )
    if all(map(DataLocation(location.data_dir).lacks, _STORES)):
        raise MonitorError(f"there is nothing to copy in {location.data_dir}")
    async with locked(
        location.data_dir / DAEMON_LOCK_NAME, 0, "the daemon is running: stop it first"
    ):
        with progress_bar("Copying rows") as progress:
            counts = await migration.migrate(location, progress)
    copied = f"{counted(counts['tracks'], 'track')} and {counted(counts['plays'], 'play')}"
    print(
        printable(f"Copied {copied}, with their related data. The SQLite files are no longer used.")
    )


def _file_names(location: DataLocation) -> tuple[str, ...]:
    return tuple(location.file_of(name).name for name in _STORES)


def _check_backup_paths(location: DataLocation, file: Path) -> None:
    if all(map(location.lacks, _STORES)):
        raise MonitorError(f"there is nothing to back up in {location.data_dir}")
    is_in_data_dir = file.resolve().parent == location.data_dir.resolve()
    if is_in_data_dir and file.name.startswith(_file_names(location)):
        raise UsageError(f"{file} would overwrite a database file: back up to another file")
    if file.exists() and not file.is_file():
        raise UsageError(f"{file} is not an ordinary file")
