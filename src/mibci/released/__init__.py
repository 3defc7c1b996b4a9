"""Keeps the names of earlier releases working. ``table`` lists them, and no other code knows one."""

import importlib
import importlib.machinery
import inspect
import pkgutil
import sys
from collections.abc import Callable, Mapping, Sequence
from functools import wraps
from operator import attrgetter
from types import ModuleType
from typing import Any, TypeVar

from mibci.released.table import ATTRIBUTES, MODULES, NAMES, TARGETS, USUAL_STEPS

Class = TypeVar("Class", bound=type)
_PATHS = {f"mibci.{old}": f"mibci.{new}" for old, new in (NAMES | TARGETS).items()}
_MOVED = {f"mibci.{old}": f"mibci.{new}" for old, new in MODULES.items()}
_IDS = {f"mibci.{new}": f"mibci.{old}" for old, new in TARGETS.items()}
_WITH_OLD_NAMES = {path.rpartition(".")[0] for path in _PATHS} | set(_MOVED)


def stable_id(target: str) -> str:
    """The ``_target_`` as a run's hash has it: for a class that was moved or renamed, its released path."""
    return _IDS.get(target, target)


class _Module(ModuleType):
    """A module that also answers to the names that it once had."""

    def __getattr__(self, name: str) -> Any:
        if (path := _PATHS.get(f"{self.__name__}.{name}")) is not None:
            return pkgutil.resolve_name(path)
        raise AttributeError(f"module {self.__name__!r} has no attribute {name!r}")


class _MovedModule(_Module):
    """A module that is gone. Reading and setting its names reach the one that took its place."""

    def __getattr__(self, name: str) -> Any:
        path, home = f"{self.__name__}.{name}", importlib.import_module(_MOVED[self.__name__])
        if name == "__all__":
            renamed = (old.rpartition(".")[2] for old in _PATHS if old.rpartition(".")[0] == self.__name__)
            return [*getattr(home, name, (own for own in vars(home) if not own.startswith("_"))), *renamed]
        if path in _MOVED:
            return importlib.import_module(path)
        return super().__getattr__(name) if path in _PATHS or name.startswith("__") else getattr(home, name)

    def __setattr__(self, name: str, value: Any) -> None:
        if name.startswith("__") or isinstance(value, _MovedModule):
            super().__setattr__(name, value)
        else:
            setattr(importlib.import_module(_MOVED[self.__name__]), name, value)


class _Importer:
    def find_spec(self, name: str, path: Sequence[str] | None, target: Any = None) -> Any:
        if name not in _WITH_OLD_NAMES:
            return None
        spec: Any = importlib.machinery.PathFinder.find_spec(name, path)
        if spec is None or spec.loader is None or spec.origin is None:
            return importlib.machinery.ModuleSpec(name, self, is_package=True)  # type: ignore[arg-type]
        spec.loader.create_module = lambda _: _Module(name)
        return spec

    def create_module(self, spec: Any) -> ModuleType:
        return _MovedModule(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        """A module that is gone has no code."""


def import_old_paths() -> None:
    """From now on, every module, class and function of an earlier release can be imported by its path."""
    sys.meta_path.insert(0, _Importer())


def keeps_old_names(kind: Class) -> Class:
    """Gives a class its released attributes and arguments. A subclass may override a method by either of its names."""
    renamed = ATTRIBUTES[kind.__name__]
    for old, new in renamed.items():
        own: Any = vars(kind).get(new)
        setattr(kind, old, own if hasattr(own, "__get__") else property(attrgetter(new)))

    def on_subclass(subclass: Any, **options: Any) -> None:
        super(kind, subclass).__init_subclass__(**options)  # type: ignore[arg-type]
        for old, new in renamed.items():
            own = next(vars(owner) for owner in subclass.__mro__ if old in vars(owner) or new in vars(owner))
            _share(subclass, own, old, new)

    @wraps(build := kind.__init__)  # type: ignore[misc]
    def with_old_arguments(self: Any, *given: Any, **named: Any) -> None:
        build(self, *given, **{renamed.get(name, name): value for name, value in named.items()})

    kind.__init_subclass__ = classmethod(on_subclass)  # type: ignore[assignment]
    if set(renamed.values()) & set(inspect.signature(build).parameters):
        kind.__init__ = with_old_arguments  # type: ignore[misc]
    return kind


def _share(subclass: type, own: Mapping[str, Any], old: str, new: str) -> None:
    if (old in own) != (new in own):
        for name in (old, new):
            setattr(subclass, name, own.get(old) or own[new])
    elif old in vars(subclass) and callable(own[old]) and own[old] is not own[new]:
        setattr(subclass, new, _either(own[old], own[new]))


def _either(hook: Callable[..., Any], helper: Callable[..., Any]) -> Callable[..., Any]:
    """For a class whose own helper has the name that the hook has now. Only the hook is given a fold's data."""
    return lambda self, *given, **named: (hook if given and hasattr(given[0], "fold") else helper)(
        self, *given, **named
    )


def is_usual_order(steps: list[str]) -> bool:
    """Whether a pipeline's steps are in the one order that their hash can leave unsaid."""
    return len(steps) < 2 or steps == [name for name in USUAL_STEPS if name in steps]
