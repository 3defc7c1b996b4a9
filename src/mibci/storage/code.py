"""The user's own code that a run depends on: which modules it is, and a hash that comments and layout do not change."""

import ast
import dis
import hashlib
import importlib.util
import inspect
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from functools import cache, cached_property, partial
from importlib.machinery import PathFinder, SourceFileLoader
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

# However they are installed, these are libraries. A run records their versions.
LIBRARIES = frozenset(
    "mibci braindecode hydra lightning mne moabb numpy pandas pyriemann pytorch_lightning scipy sklearn torch".split()  # noqa: SIM905
)
_PLAIN = (str, int, float, type(None), np.number)
# The hash of each module's source when it was last looked at, and its file.
_seen: dict[str, tuple[str, Path]] = {}


@dataclass(frozen=True)
class Code:
    """Some of the user's code. It is false if there is none.

    Parameters
    ----------
    sources : mapping of str to bytes
        The modules' files, by their paths from the folder that they are imported from.
    folders : tuple of Path
        Those folders.
    live : tuple of str
        A description of each function and class that no file holds, such as a notebook's.
    """

    sources: Mapping[str, bytes] = field(default_factory=dict)
    folders: tuple[Path, ...] = ()
    live: tuple[str, ...] = ()

    def __bool__(self) -> bool:
        return bool(self.sources or self.live)

    def __or__(self, other: "Code") -> "Code":
        folders = tuple(dict.fromkeys(self.folders + other.folders))
        return Code({**self.sources, **other.sources}, folders, self.live + other.live)

    @cached_property
    def digest(self) -> str:
        """Eight hexadecimal digits."""
        # The name of a lone module tells nothing, and one whose parts have a ``part_id`` may be renamed.
        modules = [(name if len(self.sources) > 1 else "", _meaning(text)) for name, text in self.sources.items()]
        return _hashed(sorted(modules), self.live)[:8]


def code_of_targets(targets: Iterable[str]) -> Code:
    """The user's modules that these dotted names lie in, with all of theirs that they import, in a function too.

    Modules that were edited since Python loaded them are unloaded, so that what runs next is what was hashed.
    """
    targets = list(targets)
    files = _reached(targets)
    if not all(_is_fresh(name, path) for name, path in files.items()):
        _unload(files)
    for name, path in files.items():
        _seen[name] = _meaning(path.read_bytes()), path
    live = [getattr(sys.modules["__main__"], name.split(".")[1], None) for name in targets if name[:9] == "__main__."]
    return _code(files) | code_of_objects(*live)


def code_of_objects(*objects: Any, with_state: bool = False) -> Code:
    """The user's code in these classes, functions or instances, and in whatever they hold or refer to.

    With ``with_state``, the numbers and texts that the user's instances hold count too.
    """
    walk = _Walk(with_state)
    for thing in objects:
        walk.visit(thing)
    return _code(_reached(walk.modules), tuple(walk.live))


def unload_edited(folders: Sequence[Path] = ()) -> None:
    """Unload the user's modules that were edited since a job used them, or of whose name ``folders`` has another."""
    for name, (meaning, path) in list(_seen.items()):
        top = name.partition(".")[0]
        owners = [folder for folder in folders if (folder / f"{top}.py").exists() or (folder / top).is_dir()]
        replaced = bool(owners) and not any(map(path.is_relative_to, owners))
        if replaced or not path.exists() or _meaning(path.read_bytes()) != meaning:
            _unload(_reached_from(path, name))
            importlib.invalidate_caches()


def _reached_from(path: Path, name: str) -> dict[str, Path]:
    """A module, and those that may hold what they imported from it."""
    root = _root(name, path)
    return {other: file for other, (_, file) in _seen.items() if _root(other, file) == root}


def _unload(files: Mapping[str, Path]) -> None:
    for name, path in files.items():
        sys.modules.pop(name, None)
        _seen.pop(name, None)
        # Python takes its compiled file for current after an edit that keeps the size and falls in the same second.
        with suppress(OSError):
            Path(importlib.util.cache_from_source(str(path))).unlink()


def _code(files: Mapping[str, Path], live: tuple[str, ...] = ()) -> Code:
    roots = {name: _root(name, path) for name, path in files.items()}
    sources = {path.relative_to(roots[name]).as_posix(): path.read_bytes() for name, path in files.items()}
    return Code(sources, tuple(dict.fromkeys(roots.values())), live)


def _root(name: str, path: Path) -> Path:
    return path.parents[name.count(".") + (path.stem == "__init__")]


def _reached(names: Iterable[str]) -> dict[str, Path]:
    files: dict[str, Path] = {}
    waiting = list(names)
    while waiting:
        for name, path in _files_along(waiting.pop()):
            if name not in files:
                files[name] = path
                waiting += _imports(path.read_bytes(), name if path.stem == "__init__" else name.rpartition(".")[0])
    return files


def _files_along(dotted: str) -> Iterator[tuple[str, Path]]:
    """The user's packages and module along a dotted name. Nothing is imported."""
    top, *rest = dotted.split(".")
    if top in LIBRARIES or top in sys.stdlib_module_names or not top.isidentifier() or top == "__main__":
        return
    try:
        spec = importlib.util.find_spec(top)
    except (ImportError, ValueError):
        return
    while spec is not None:
        if spec.origin and spec.origin.endswith(".py") and Path(spec.origin).is_file():
            if not _is_users(top, Path(spec.origin)):
                return
            yield spec.name, Path(spec.origin)
        if not rest or not spec.submodule_search_locations:
            return
        with suppress(KeyError):  # A namespace package inside one that is not imported yet.
            spec = PathFinder.find_spec(f"{spec.name}.{rest.pop(0)}", list(spec.submodule_search_locations))


def _is_users(top: str, path: Path) -> bool:
    site = next((folder for folder in path.parents if folder.name in ("site-packages", "dist-packages")), None)
    return site is None or top in _installed_from_source(site)


@cache
def _installed_from_source(site: Path) -> frozenset[str]:
    """The packages that pip took from a folder or a repository. Unlike an index's, they change under one version."""
    names = set()
    for folder in (path.parent for path in site.glob("*.dist-info/direct_url.json")):
        with suppress(OSError):
            if "conda" not in (folder / "INSTALLER").read_text("utf-8"):
                lines = (folder / "RECORD").read_text("utf-8").splitlines()
                names |= {line.split(",")[0].split("/")[0].removesuffix(".py") for line in lines}
    return frozenset(names)


@cache
def _imports(source: bytes, package: str) -> tuple[str, ...]:
    names = []
    with suppress(SyntaxError, ValueError, ImportError):
        for node in ast.walk(ast.parse(source)):
            if isinstance(node, ast.Import):
                names += [alias.name for alias in node.names]
            elif isinstance(node, ast.ImportFrom):
                base = importlib.util.resolve_name("." * node.level + (node.module or ""), package)
                names += [f"{base}.{alias.name}" for alias in node.names]
    return tuple(names)


@cache
def _meaning(source: bytes) -> str:
    """A hash of a module without its comments, docstrings and layout."""
    try:
        tree = ast.parse(source)
    except (SyntaxError, ValueError):
        return _hashed(source)
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef | ast.AsyncFunctionDef):
            node.body = [line for line in node.body if not _does_nothing(line)]
    return _hashed(ast.unparse(tree))


def _does_nothing(line: ast.stmt) -> bool:
    return isinstance(line, ast.Pass) or (isinstance(line, ast.Expr) and isinstance(line.value, ast.Constant))


def _hashed(*values: Any) -> str:
    return hashlib.sha256(repr(values).encode()).hexdigest()


def _is_fresh(name: str, path: Path) -> bool:
    """Whether the module, if it is loaded, is what its file holds now."""
    module = sys.modules.get(name)
    if module is None or type(getattr(module, "__loader__", None)) is not SourceFileLoader:
        return True
    if name in _seen:
        return _seen[name][0] == _meaning(path.read_bytes())
    try:
        tree = ast.parse(path.read_bytes())
        compiled = set(map(_instructions, _within(compile(tree, path, "exec", dont_inherit=True))))
    except (SyntaxError, ValueError):
        return False
    members = [item for value in vars(module).values() for item in _functions(value)]
    loaded = [function.__code__ for function in members if function.__code__.co_filename == str(path)]
    constants = {
        line.targets[0].id: line.value.value
        for line in tree.body
        if isinstance(line, ast.Assign)
        and isinstance(line.targets[0], ast.Name)
        and isinstance(line.value, ast.Constant)
    }
    same_constants = all(getattr(module, key, None) == value for key, value in constants.items() if key.isupper())
    return same_constants and all(_instructions(code) in compiled for code in loaded)


def _functions(thing: Any) -> list[FunctionType]:
    """A function, or those of a class."""
    members = vars(thing).values() if isinstance(thing, type) else [thing]
    inner = (getattr(item, "__func__", getattr(item, "fget", item)) if _is_wrapped(item) else item for item in members)
    return [item for item in inner if isinstance(item, FunctionType)]


def _is_wrapped(member: Any) -> bool:
    return isinstance(member, staticmethod | classmethod | property)


def _within(code: CodeType) -> Iterator[CodeType]:
    yield code
    for constant in code.co_consts:
        if isinstance(constant, CodeType):
            yield from _within(constant)


def _instructions(code: CodeType) -> str:
    """A hash of what a function does, without its line numbers and docstring."""
    steps = [
        (step.opname, _instructions(step.argval) if isinstance(step.argval, CodeType) else _shown(step.argval))
        for step in dis.get_instructions(code)
        if step.opname != "NOP"
    ]
    return _hashed(code.co_name, code.co_varnames, steps)


def _shown(value: Any) -> str:
    return repr(sorted(map(repr, value)) if isinstance(value, frozenset) else value)


class _Walk:
    """Finds the user's functions and classes in objects. One that its module's file still describes counts as that."""

    def __init__(self, with_state: bool) -> None:
        self.modules: list[str] = []
        self.live: list[str] = []
        self._with_state, self._visited = with_state, dict[int, Any]()

    def visit(self, thing: Any) -> None:
        if isinstance(thing, (*_PLAIN, np.ndarray)) or id(thing) in self._visited:
            return
        self._visited[id(thing)] = thing
        held: Iterable[Any] = ()
        if isinstance(thing, ModuleType):
            self.modules.append(thing.__name__)
        elif isinstance(thing, type | FunctionType):
            self._definition(thing)
        elif isinstance(thing, partial):
            held = (thing.func, *thing.args, *thing.keywords.values())
        elif isinstance(thing, MethodType):
            held = (thing.__func__, thing.__self__)
        elif isinstance(thing, dict | list | tuple):
            held = list(thing.values()) if isinstance(thing, dict) else thing
        elif type(thing).__module__.partition(".")[0] not in (*sys.stdlib_module_names, "mne", "pandas"):
            state = getattr(thing, "__dict__", {})
            held = (type(thing), *state.values())
            if self._with_state and self._owns(type(thing)):
                self.live += [f"{name}={value!r}" for name, value in state.items() if is_setting(value)]
        for item in held:
            self.visit(item)

    @staticmethod
    def _owns(definition: Any) -> bool:
        module = definition.__module__ or "__main__"
        has_no_file = module == "__main__" or not getattr(sys.modules.get(module), "__spec__", None)
        return module.partition(".")[0] not in LIBRARIES and (has_no_file or any(_files_along(module)))

    def _definition(self, definition: Any) -> None:
        if not self._owns(definition):
            return
        name = definition.__module__ or "__main__"
        self.modules.append(name)
        files = dict(_files_along(name))
        is_named = getattr(sys.modules.get(name), definition.__qualname__, None) is definition
        if is_named and files and all(_is_fresh(*item) for item in _reached([name]).items()):
            return
        self.live.append(definition.__qualname__)
        if isinstance(definition, type):
            own = {key: value for key, value in vars(definition).items() if not key.startswith("_")}
            self._refer_to({**own, "bases": definition.__bases__})
        for function in _functions(definition):
            self._function(function)

    def _function(self, function: FunctionType) -> None:
        self.live.append(_instructions(function.__code__))
        names = [name for code in _within(function.__code__) for name in code.co_names]
        used = {name: function.__globals__[name] for name in names if name in function.__globals__}
        with suppress(ValueError):  # A cell that is still empty.
            used |= inspect.getclosurevars(function).nonlocals
        if "append" in names:  # Such a list is a log, and not a setting.
            used = {name: value for name, value in used.items() if not isinstance(value, list)}
        self._refer_to(used | dict(enumerate(function.__defaults__ or ())) | (function.__kwdefaults__ or {}))
        self.visit(getattr(function, "__wrapped__", None))
        self.modules += [step.argval for step in dis.get_instructions(function) if step.opname == "IMPORT_NAME"]

    def _refer_to(self, values: Mapping[Any, Any]) -> None:
        for name, value in values.items():
            if is_setting(value):
                self.live.append(f"{name}={value!r}")
            elif isinstance(value, np.ndarray) and value.dtype != object:
                self.live.append(hashlib.sha256(np.ascontiguousarray(value).data).hexdigest())
            self.visit(value)


def is_setting(value: Any) -> bool:
    """Whether it is a number or text, or lists and dicts of those."""
    if isinstance(value, dict | list | tuple):
        return all(map(is_setting, value.items() if isinstance(value, dict) else value))
    return isinstance(value, _PLAIN)


@contextmanager
def importing_from(folder: Path) -> Iterator[None]:
    """Let imports find the modules that were copied to ``folder``, unless Python has the same ones already."""
    copies = {
        ".".join(path.relative_to(folder).with_suffix("").parts).removesuffix(".__init__"): path
        for path in folder.rglob("*.py")
    }
    live = _reached(copies)
    same = all(
        name in live and _meaning(live[name].read_bytes()) == _meaning(path.read_bytes())
        for name, path in copies.items()
    )
    if same and all(_is_fresh(*item) for item in live.items()):
        yield
        return
    tops = {name.partition(".")[0] for name in copies}

    def take_out() -> dict[str, ModuleType]:
        return {name: sys.modules.pop(name) for name in list(sys.modules) if name.partition(".")[0] in tops}

    loaded, seen, wrote = take_out(), dict(_seen), sys.dont_write_bytecode
    sys.path.insert(0, str(folder))
    sys.dont_write_bytecode = True
    try:
        yield
    finally:
        sys.path.remove(str(folder))
        sys.dont_write_bytecode = wrote
        take_out()
        sys.modules.update(loaded)
        _seen.clear()
        _seen.update(seen)
