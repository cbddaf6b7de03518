"""monitor backup | restore"""

from pathlib import Path
from typing import Annotated

from typer import Argument

from monitor.catalog import store
from monitor.cli import options
from monitor.cli.running import command
from monitor.config.loading import load_config
from monitor.errors import MonitorError, UsageError
from monitor.playlog import schema
from monitor.playlog.log import PlayLog
from monitor.storage import backup as backups
from monitor.text import printable

_NAMES = store.FILE_NAME, schema.FILE_NAME


@command
async def backup(
    file: Annotated[Path, Argument(help="The ZIP file to write.")],
    config: options.ConfigFile = None,
    data: options.DataDir = None,
) -> None:
    """Copy the catalog and the play log, also while the daemon runs."""
    data_dir = load_config(config, data).data_dir
    _check(data_dir, file)
    async with (
        store.CatalogStore.open(data_dir, create=False) as catalog,
        PlayLog.open(data_dir, create=False) as log,
    ):
        await backups.back_up([catalog.database, log.database], file)
    print(printable(f"Backed up {data_dir} to {file}."))


def restore(
    file: Annotated[Path, Argument(help="A file from `monitor backup`.")],
    config: options.ConfigFile = None,
    data: options.DataDir = None,
) -> None:
    """Fill a new data folder from a backup."""
    data_dir = load_config(config, data).data_dir
    backups.restore(file, data_dir, _NAMES)
    print(printable(f"Restored {file} to {data_dir}."))


def _check(data_dir: Path, file: Path) -> None:
    if not any((data_dir / name).exists() for name in _NAMES):
        raise MonitorError(f"there is nothing to back up in {data_dir}")
    if file.resolve().parent == data_dir.resolve() and file.name.startswith(_NAMES):
        raise UsageError(f"{file} is the data itself: back up to another file")
    if file.exists() and not file.is_file():
        raise UsageError(f"{file} is not an ordinary file")
