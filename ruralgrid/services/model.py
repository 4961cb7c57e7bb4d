"""What a service gives, and how it fails."""

from dataclasses import dataclass

from ruralgrid.runtime.errors import RuralgridError


class ServiceError(RuralgridError):
    """A service did not give what was asked. `status` is that of its reply, if it refused."""

    def __init__(self, message: str, status: int = 0) -> None:
        super().__init__(message)
        self.status = status


class TransientError(ServiceError):
    """A failure that another try may mend, after `wait_s` if the server named a time."""

    def __init__(self, message: str, status: int = 0, wait_s: float = 0.0) -> None:
        super().__init__(message, status)
        self.wait_s = wait_s


@dataclass(frozen=True)
class Credit:
    short: str  # for a map's corner
    full: str


@dataclass(frozen=True)
class Download:
    """A file for the project."""

    name: str
    content: bytes
    about: str
    credit: Credit
