"""What a run has to tell its user. Any module may speak here; only `cli` prints it."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from typing import Any

from ruralgrid.runtime.language import Phrase

Listener = Callable[[str, int, int], None]


@dataclass(frozen=True)
class Diagnostic:
    """One finding, not yet in words: `outputs/wording` has a sentence for each code."""

    code: str
    values: dict[str, Any] = field(default_factory=dict)
    features: tuple[str, ...] = ()  # the ids of the dwellings, poles or spans that it concerns


def diagnostic(code: str, /, features: Iterable[object] = (), **values: Any) -> Diagnostic:
    """Values are numbers, names, other diagnostics, or sequences of those."""
    names = tuple(name if isinstance(name, Phrase) else str(name) for name in features)
    return Diagnostic(code, {name: _frozen(value) for name, value in values.items()}, names)


def _frozen(value: Any) -> Any:
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else value


@dataclass
class Diagnostics:
    """Warnings need the reader's attention; notes say how an input was understood."""

    warnings: list[Diagnostic] = field(default_factory=list)
    notes: list[Diagnostic] = field(default_factory=list)


Announcer = Callable[[list[Diagnostic]], None]

_messages: ContextVar[Diagnostics | None] = ContextVar("messages", default=None)
_listener: ContextVar[Listener | None] = ContextVar("listener", default=None)
_announcer: ContextVar[Announcer | None] = ContextVar("announcer", default=None)


@contextmanager
def collecting() -> Iterator[Diagnostics]:
    """Gather what is said inside the block. An enclosing block hears none of it, unless it is `repeat`ed."""
    heard = Diagnostics()
    token = _messages.set(heard)
    try:
        yield heard
    finally:
        _messages.reset(token)


def warn(code: str, /, features: Iterable[object] = (), **values: Any) -> None:
    repeat(Diagnostics(warnings=[diagnostic(code, features, **values)]))


def note(code: str, /, features: Iterable[object] = (), **values: Any) -> None:
    repeat(Diagnostics(notes=[diagnostic(code, features, **values)]))


def repeat(diagnostics: Diagnostics) -> None:
    """Say them to the innermost `collecting` block, which keeps each once."""
    if (heard := _messages.get()) is None:
        return
    for kept, new in ((heard.warnings, diagnostics.warnings), (heard.notes, diagnostics.notes)):
        kept.extend(one for one in new if one not in kept)


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Send the block's progress to `listener`, or nowhere."""
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)


@contextmanager
def announcing(announcer: Announcer) -> Iterator[None]:
    """Give `announcer` the warnings that should not wait for the end of the block."""
    token = _announcer.set(announcer)
    try:
        yield
    finally:
        _announcer.reset(token)


def announce() -> None:
    """Let the user see the warnings so far now, since they may be a reason to stop a long run."""
    if (announcer := _announcer.get()) and (heard := _messages.get()):
        announcer(heard.warnings)


def progress(stage: str, done: int = 0, total: int = 0) -> None:
    """Say what is being done; a `total` of 0 means that its length is unknown."""
    if listener := _listener.get():
        listener(stage, done, total)


def listed(names: Iterable[object], most: int = 10) -> str:
    """Names for a sentence: 'a, b, c and 4 more'."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
