"""One writer at a time for a folder. The system frees the lock when its process ends, however that happens."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

from msefish.core.errors import InputError

LOCK = ".msefish.lock"
_held: ContextVar[frozenset[Path]] = ContextVar("held", default=frozenset())


def refuse_link(path: Path) -> None:
    """Raise `InputError` for a symbolic link, since a write through it could reach any file."""
    if path.is_symlink():
        raise InputError(f"{path} is a symbolic link, which msefish never writes through. Move it away.")


@contextmanager
def locked(folder: Path, wait_seconds: float = 0) -> Iterator[None]:
    """Make a folder if need be, and hold it against other processes and threads. Such blocks may nest."""
    import filelock  # with asyncio, which `msefish --help` has no need of

    folder.mkdir(parents=True, exist_ok=True)
    file = folder.resolve() / LOCK
    if file in _held.get():
        yield
        return
    refuse_link(folder / LOCK)
    lock = filelock.FileLock(file)
    try:
        lock.acquire(wait_seconds)
    except filelock.Timeout:
        raise InputError(
            f"{folder} is in use by a run that is still going. Wait for it to end, or choose another folder."
        ) from None
    token = _held.set(_held.get() | {file})
    try:
        yield
    finally:
        _held.reset(token)
        # While it is still held, so that nobody else's is removed. Windows refuses, and removes it on release.
        with suppress(OSError):
            file.unlink()
        lock.release()
