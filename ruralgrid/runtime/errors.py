"""The two ways a run can fail without being a bug."""

import errno
import importlib
import sys
from types import ModuleType


class RuralgridError(Exception):
    """A failure that the user can mend; its text says how."""

    exit_code = 1

    def __str__(self) -> str:
        """A message that is a phrase stays one, so that a report or the page can translate it."""
        return self.args[0] if self.args and isinstance(self.args[0], str) else super().__str__()


class InputError(RuralgridError):
    """Bad input. The message names the file, row or key, and what to do."""

    exit_code = 2


class InfeasibleError(RuralgridError):
    """No design meets the limits. The message names the limit that binds."""

    exit_code = 3


class VoltageError(InfeasibleError):
    """One low-voltage tree cannot hold its limits, though two might."""


class NoGroundError(InfeasibleError):
    """A plant has nowhere to stand."""


def require(module: str, extra: str, purpose: str) -> ModuleType:
    """Import an optional dependency, or say which extra brings it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        # With this interpreter, pip finds ruralgrid installed, however it came, and adds only the extra.
        install = f'{sys.executable} -m pip install "ruralgrid[{extra}]"'
        raise InputError(f"{purpose} needs the '{extra}' extra. Run: {install}") from error


def is_full_disk(error: BaseException | None) -> bool:
    """Whether this failure, or one that led to it, is for want of space or of quota."""
    if error is None:
        return False
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT):
        return True
    # GDAL and SQLite tell of it only in words.
    in_words = "No space left on device" in str(error) or "database or disk is full" in str(error)
    return in_words or is_full_disk(error.__cause__ or error.__context__)
