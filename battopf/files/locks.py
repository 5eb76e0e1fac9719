"""Locks on files, which the system releases however their holder ends."""

import errno
import os
import sys
from pathlib import Path

_NO_LOCKS_HERE = (errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP)


class FileLock:
    """The file is never removed: two processes could then lock two files of one name."""

    def __init__(self, path: Path) -> None:
        path.parent.mkdir(parents=True, exist_ok=True)
        self._path = path
        self._descriptor = os.open(path, os.O_RDWR | os.O_CREAT, 0o666)
        self.is_enforced = True
        """False once the file system has said that it has no locks. Everyone is then let in."""

    def take(self, shared: bool = False, wait: bool = False) -> bool:
        """False if another holder is in the way. Taking it again changes its kind."""
        try:
            _lock(self._descriptor, shared, wait)
        except (BlockingIOError, PermissionError):
            return False
        except OSError as error:
            if error.errno not in _NO_LOCKS_HERE:
                raise
            self.is_enforced = False
        return True

    @property
    def is_in_place(self) -> bool:
        """A lock whose file was deleted keeps nobody out."""
        return self._path.exists() and os.path.samestat(self._path.stat(), os.fstat(self._descriptor))

    def close(self) -> None:
        os.close(self._descriptor)


def _lock(descriptor: int, shared: bool, wait: bool) -> None:
    if sys.platform == "win32":  # Only the workflow shares or waits, and its jobs need a POSIX shell.
        import msvcrt

        msvcrt.locking(descriptor, msvcrt.LK_NBLCK, 1)
    else:
        import fcntl

        fcntl.flock(descriptor, (fcntl.LOCK_SH if shared else fcntl.LOCK_EX) | (0 if wait else fcntl.LOCK_NB))
