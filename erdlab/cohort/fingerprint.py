"""A digest of objects and of the code, as it is loaded now, that they can reach."""

import dis
import hashlib
import inspect
import os
import re
import sys
import sysconfig
import threading
import uuid
from collections.abc import Iterator, Mapping
from contextlib import suppress
from functools import cached_property, partial
from importlib.util import find_spec
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType, SimpleNamespace
from typing import Any

import joblib

_LIBRARY_FOLDERS = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
# They remember which hosts are down and what has been computed, which changes no result.
_NO_EFFECT = ("erdlab.datasets.download", "erdlab._utils._study_context")
# The files say more than the loaded code can, such as which modules exist; but only as they were
# at import.
SOURCES_AT_IMPORT = joblib.hash(
    [path.read_bytes() for path in sorted(Path(__file__).parents[1].rglob("*.py"))]
)
# These cannot be pickled, but hold nothing that a result could depend on.
_STATELESS = (type(threading.Lock()), type(threading.RLock()))


class _Unreadable(Exception):
    """An object whose content cannot be hashed. The argument is the name of its type."""


def fingerprint(*roots: Any) -> str:
    """Hash values, and follow functions and classes through every global name that their code uses.

    An installed library stands for itself by its name and version. If anything cannot be read, such
    as an open file, the text says what, and equals no other fingerprint.
    """
    try:
        return _digest(roots)
    except _Unreadable as error:
        return f"<unreadable {error} {uuid.uuid4().hex}>"


def _unreadable_type(text: str) -> str | None:
    """Name what a fingerprint within this text could not read, if anything."""
    found = re.search(r"<unreadable (\S+) \w{32}>", text)
    return found[1] if found else None


def _digest(roots: tuple[Any, ...]) -> str:
    digest = hashlib.sha256(sys.version.encode())
    waiting = list(roots)
    # Each object's number. The object is kept alive too, so that no later one takes its id.
    seen: dict[int, tuple[int, Any]] = {}
    while waiting:
        item = waiting.pop()
        if item is None or isinstance(item, str | bytes | int | float | complex):
            digest.update(f"{item!a};".encode())
        elif id(item) in seen:
            digest.update(f"@{seen[id(item)][0]};".encode())
        else:
            # Whether two equal tuples are one object is an accident of the interpreter.
            if not isinstance(item, tuple | frozenset):
                seen[id(item)] = len(seen), item
            parts = list(_parts(item))
            digest.update(f"[{len(parts)};".encode())
            waiting += parts
    return digest.hexdigest()


def _is_followed(module_name: str | None) -> bool:
    """Tell whether a module's code is hashed: erdlab's and the user's is, a library's is not."""
    if module_name is None or module_name == "__main__" or module_name not in sys.modules:
        return True
    if module_name.partition(".")[0] == "erdlab":
        return module_name not in _NO_EFFECT
    file = getattr(sys.modules[module_name], "__file__", None)
    return file is not None and _is_users_own(file)


def _is_users_own(file: str) -> bool:
    return not file.startswith(_LIBRARY_FOLDERS) and "site-packages" not in file


def _library(module_name: str, name: str = "") -> str:
    """Return what stands for a library's module, or for a name in it."""
    package = sys.modules.get(module_name.partition(".")[0])
    version = vars(package).get("__version__") if package else None
    return f"{module_name} {name} {version}"


def _parts(item: Any) -> Iterator[Any]:
    """Yield what an item consists of, one level down."""
    if isinstance(item, Mapping | list | tuple | set | frozenset) and item is not os.environ:
        yield from _container_parts(item)
    elif isinstance(item, CodeType):
        yield from (item.co_code, item.co_consts, item.co_names, item.co_varnames)
    elif isinstance(item, ModuleType):
        yield _library(item.__name__)
    elif isinstance(item, type | FunctionType) and not _is_followed(item.__module__):
        yield _library(item.__module__, item.__qualname__)
        # What a library's factory returns has one name, whatever the factory was given.
        if isinstance(item, FunctionType) and "<locals>" in item.__qualname__:
            yield from _bound_values(item)
    elif isinstance(item, FunctionType):
        yield from _function_parts(item)
    elif isinstance(item, type):
        yield from _class_parts(item)
    else:
        yield from _object_parts(item)


def _container_parts(item: Any) -> Iterator[Any]:
    yield from (type(item), getattr(item, "default_factory", None))
    if _is_followed(type(item).__module__):
        yield _attributes(item)
    if isinstance(item, Mapping):
        for key, value in item.items():
            yield from (key, value)
    else:
        yield from sorted(item, key=repr) if isinstance(item, set | frozenset) else item


def _attributes(item: Any) -> dict[str, Any]:
    """Return an object's attributes, also those that it keeps in slots."""
    slots = inspect.getmembers_static(type(item), inspect.ismemberdescriptor)
    in_slots = {name: getattr(item, name, None) for name, _ in slots}
    return dict(sorted((in_slots | getattr(item, "__dict__", {})).items()))


def _class_parts(kind: type) -> Iterator[Any]:
    yield from (kind.__name__, *kind.__bases__)
    for name, value in sorted(vars(kind).items()):
        # From Python 3.14, a function makes the annotations. It holds all of the class's entries.
        if name.startswith("__annotate"):
            continue
        # Of Python's own entries, some appear only once the class has been copied or pickled.
        if isinstance(value, FunctionType) or not name.startswith(("__", "_abc_")):
            yield from (name, value)


def _function_parts(function: FunctionType) -> Iterator[Any]:
    yield function.__code__
    yield from _bound_values(function)
    yield from _globals_used(function)


def _bound_values(function: FunctionType) -> Iterator[Any]:
    yield from (function.__defaults__, function.__kwdefaults__, vars(function))
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # not yet assigned
            yield cell.cell_contents


def _globals_used(function: FunctionType) -> Iterator[Any]:
    """Yield the values of the global names in a function's code, and of those that it imports."""
    used = {name for code in _with_inner_code(function.__code__) for name in code.co_names}
    names = sorted(name for name in used if not name.startswith("__"))
    spaces = [function.__globals__, *map(vars, _own_imports(function))]
    modules = set()
    for space in spaces:
        for value in (space[name] for name in names if name in space):
            yield value
            # A name after a dot, as in tools.clean, is looked for in each module that is named.
            is_followed_module = isinstance(value, ModuleType) and _is_followed(value.__name__)
            if is_followed_module and value not in modules:
                modules.add(value)
                spaces.append(vars(value))


def _with_inner_code(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _with_inner_code(constant)


def _own_imports(function: FunctionType) -> Iterator[ModuleType]:
    """Load and yield the user's modules that a function imports in its body."""
    # What erdlab imports late is covered by SOURCES_AT_IMPORT, and some of it must not load early.
    if str(function.__module__).partition(".")[0] == "erdlab":
        return
    for name, wanted, level in _import_statements(function.__code__):
        with suppress(Exception):  # the study reports a failing import, if it ever gets there
            if level > 0 or _is_users_package(name.partition(".")[0]):
                yield __import__(name, function.__globals__, None, wanted, level)


def _import_statements(code: CodeType) -> Iterator[tuple[str, tuple[str, ...], int]]:
    """Yield each import's module, the names taken from it, and its number of leading dots."""
    for each in _with_inner_code(code):
        steps = [step for step in dis.get_instructions(each) if step.opname != "EXTENDED_ARG"]
        for level, wanted, step in zip(steps, steps[1:], steps[2:], strict=False):
            if step.opname == "IMPORT_NAME":
                yield step.argval, wanted.argval or (), level.argval


def _is_users_package(name: str) -> bool:
    """Tell by its place, without loading it, whether a top-level module is no library's."""
    spec = None if name == "erdlab" else find_spec(name)
    if spec is None:
        return False
    places = [spec.origin] if spec.has_location else spec.submodule_search_locations or []
    return any(_is_users_own(str(place)) for place in places)


def _object_parts(item: Any) -> Iterator[Any]:
    yield type(item)
    if isinstance(item, partial):
        yield from (item.func, item.args, item.keywords)
    elif isinstance(item, MethodType):
        yield from (item.__func__, item.__self__)
    elif isinstance(item, property):
        yield from (item.fget, item.fset)
    elif isinstance(item, cached_property):
        yield item.func
    elif (callable(item) or isinstance(item, classmethod)) and hasattr(item, "__wrapped__"):
        yield item.__wrapped__
    elif _is_its_attributes(item):
        yield _attributes(item)
    elif not (isinstance(item, _STATELESS) or item is os.environ or _is_of_typing(item)):
        yield _pickled(item)


def _is_its_attributes(item: Any) -> bool:
    """Tell whether an object's attributes are all that there is to it."""
    bases = [kind for kind in type(item).__mro__[:-1] if kind.__module__ not in ("abc", "typing")]
    is_all_own = all(_is_followed(kind.__module__) for kind in bases)
    return is_all_own or isinstance(item, SimpleNamespace) or _is_estimator(item)


def _is_of_typing(item: Any) -> bool:
    return type(item).__module__.startswith(("typing", "sklearn.utils"))


def _pickled(item: Any) -> str | None:
    """Hash an array, a table, a recording or the like."""
    try:
        return joblib.hash(item)
    except Exception as error:  # pickling may raise anything
        raise _Unreadable(type(item).__name__) from error


def _is_estimator(item: Any) -> bool:
    return inspect.ismethod(getattr(item, "get_params", None))
