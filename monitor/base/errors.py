"""The errors that are shown to users. Each carries a message that names its cause."""


class MonitorError(Exception):
    """The base class of errors that are shown to the user as a plain message."""


class UsageError(MonitorError):
    """An option, an argument or the config is wrong, so nothing was tried."""


class NotFoundError(MonitorError):
    """No play, track or station has the id that was given."""


class QueueFullError(MonitorError):
    """Too much work of this kind is waiting already, so it must be asked for again later."""


class ConflictError(MonitorError):
    """A change cannot be made to what is stored now, such as under an id that is taken."""


class AudioError(MonitorError):
    """A file or a stream holds no usable audio."""


class StorageError(MonitorError):
    """The data folder cannot be read or written."""


class DatabaseUnavailableError(StorageError):
    """The database server cannot be reached now, and may be later."""


class NewerFormatError(StorageError):
    """The data was written by a newer release, and is left untouched."""


class StreamError(MonitorError):
    """A station's stream cannot be received."""

    def __init__(self, cause: str, retry_after_s: float = 0.0) -> None:
        super().__init__(cause)
        self.retry_after_s = retry_after_s
        """The delay that the server asked for before the next attempt, or 0."""
