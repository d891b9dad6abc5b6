"""What the many fits of one study share, without the study having to know its detectors."""

import weakref
from collections.abc import Callable, Hashable, Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, NamedTuple, TypeVar

_Result = TypeVar("_Result")
# Enough for one person's features. With many people's, memory matters more than time.
_MOST_BYTES = 100e6


class _Entry(NamedTuple):
    result: Any
    n_bytes: int
    # Weak references to what the result was made from. Each removes the entry when its object goes.
    watchers: list[weakref.ref]


_Kept = dict[Hashable, _Entry]
_KEPT: ContextVar[_Kept | None] = ContextVar("kept", default=None)
_TESTED: ContextVar[Sequence[Any]] = ContextVar("tested", default=())


@contextmanager
def _testing_on(runs: Sequence[Any]) -> Iterator[None]:
    """Surround the fits whose detectors will be tested on these runs."""
    token = _TESTED.set([*_TESTED.get(), *runs])
    try:
        yield
    finally:
        _TESTED.reset(token)


def _tested_runs() -> Sequence[Any]:
    """Return the runs of which a fit may know nothing, not even through pooled weights."""
    return _TESTED.get()


@contextmanager
def _reusing(known: _Kept | None = None) -> Iterator[_Kept]:
    """Within this block, or one around it, ``_once`` computes each thing only once.

    It yields what is kept, and starts with what is ``known`` from another such block.
    """
    outer = _KEPT.get()
    kept = {} if outer is None else outer
    kept.update(known or {})
    token = _KEPT.set(kept)
    try:
        yield kept
    finally:
        _KEPT.reset(token)
        if outer is None:
            kept.clear()


@contextmanager
def _running(code: object) -> Iterator[None]:
    """Surround a call of this function or object. If it is the user's, nothing is reused in it.

    Their code may change a run in place, and their subclass may fit in its own way.
    """
    is_ours = str(getattr(code, "__module__", "")).startswith("erdlab.")
    token = _KEPT.set(_KEPT.get() if is_ours else None)
    try:
        yield
    finally:
        _KEPT.reset(token)


def _once(
    key: Hashable, compute: Callable[[], _Result], made_from: Sequence[Any] = (), n_bytes: int = 0
) -> _Result:
    """Return what ``compute`` gives, or gave for this key and these very objects.

    Nobody may change the result. A large one states its size, and is kept only if there is room.
    """
    kept = _KEPT.get()
    if kept is None:
        return compute()
    key = (key, *map(id, made_from))
    if key in kept:
        return kept[key].result
    result = compute()
    if n_bytes == 0 or n_bytes + sum(each.n_bytes for each in kept.copy().values()) <= _MOST_BYTES:
        watchers = [weakref.ref(each, lambda _: kept.pop(key, None)) for each in made_from]
        kept[key] = _Entry(result, n_bytes, watchers)
    return result
