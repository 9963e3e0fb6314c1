"""Keeps a second evoctl out of a results folder, and tells where locks do not work."""

import contextlib
import errno
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

import filelock

from evoctl.errors import InputError

UNSUPPORTED = errno.ENOSYS, errno.ENOLCK, errno.EOPNOTSUPP, errno.ENOTSUP, errno.EINVAL


@contextlib.contextmanager
def locked(folder: Path) -> Iterator[None]:
    """Make the folder, and keep any other evoctl from writing to it."""
    lock = filelock.FileLock(folder / ".lock", timeout=0)
    try:
        folder.mkdir(parents=True, exist_ok=True)
        require_locks(folder)
        lock.acquire()
    except filelock.Timeout:
        raise InputError(
            f"{folder}: another evoctl is working here. Wait for it, or choose another --out."
        ) from None
    except OSError as error:
        raise InputError(
            f"{folder}: cannot be written ({error.strerror}). Choose another --out."
        ) from None
    try:
        yield
    finally:
        lock.release()


def require_locks(folder: Path) -> None:
    """SQLite and filelock take a file system without locks for a busy or a broken one."""
    if sys.platform == "win32":
        return
    import fcntl

    with contextlib.suppress(OSError), tempfile.TemporaryFile(dir=folder) as probe:
        try:
            for lock in (fcntl.flock, fcntl.lockf):  # filelock's kind, and SQLite's
                lock(probe, fcntl.LOCK_EX | fcntl.LOCK_NB)
                lock(probe, fcntl.LOCK_UN)
        except OSError as error:
            if error.errno in UNSUPPORTED:
                raise lack_of_locks(folder, error.strerror) from None


def lack_of_locks(folder: Path, reason: object) -> InputError:
    return InputError(
        f"{folder}: file locks do not work on its file system ({reason}), and the store needs "
        "them. Work in a folder on a local disk and copy it back, or have the file system mounted "
        "with locks."
    )
