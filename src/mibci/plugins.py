"""Config folders, and the metrics, audit checks and report sections that their YAML files declare.

It needs no Hydra, so that the report can use it. docs/plugins.md is its manual.
"""

import importlib
import importlib.util
import inspect
import re
import sys
import traceback
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from functools import cache, partial
from pathlib import Path
from typing import Any, ClassVar, TypeVar

from mibci.console import warn
from mibci.errors import InputError, describe, listing, nearest

ENTRY_POINT = "mibci.config"
# The sub-folders whose files all take effect. They are not config groups, from which a job chooses one file.
KINDS = ("metric", "check", "section")
_PACKAGE = Path(__file__).resolve().parent
# A wheel carries the configs inside the package; a source checkout has them at its top.
SHIPPED = _PACKAGE / "conf" if (_PACKAGE / "conf").is_dir() else _PACKAGE.parents[1] / "conf"

Folders = str | Path | Iterable[str | Path] | None
Kind = TypeVar("Kind", bound="Plugin")
_added_folders: set[str] = set()


def config_folders(user_folders: Folders = ()) -> tuple[Path, ...]:
    """The user's config folders, and then those of installed packages. Of two files with one name, the first counts.

    Parameters
    ----------
    user_folders : str, Path or list of them, optional
        As given to ``--config-dir``.

    Returns
    -------
    tuple of Path
        Absolute paths, each once. The shipped folder is not among them.

    Raises
    ------
    InputError
        If one of the user's is not a folder.
    """
    given = [user_folders] if isinstance(user_folders, str | Path) else user_folders or ()
    folders = [Path(folder).expanduser().resolve() for folder in given]
    for folder in folders:
        if not folder.is_dir():
            raise InputError(f"--config-dir {folder} is not a folder.\nGive the one that holds model/ or data/.")
    return tuple(dict.fromkeys([*folders, *installed_folders()]))


@cache
def installed_folders() -> tuple[Path, ...]:
    """The folders of the packages that are named in the entry-point group ``mibci.config``."""
    if not _any_entry_point():
        return ()
    from importlib.metadata import entry_points

    folders = []
    for point in sorted(entry_points(group=ENTRY_POINT), key=lambda point: point.name):
        try:
            spec = None if point.attr else importlib.util.find_spec(point.module)
            if spec is None or not spec.submodule_search_locations:
                raise ImportError("it names no package")
            folders += [Path(folder).resolve() for folder in spec.submodule_search_locations]
        except Exception as error:  # A broken package must not stop the commands that do not need it.
            warn(
                f"The {ENTRY_POINT} entry point '{point.name} = {point.value}' is left out: {error}\n"
                "It must name the package whose folder holds the YAML files, such as my_lab.conf."
            )
    return tuple(folders)


def _any_entry_point() -> bool:
    """A look at the metadata as text, which takes a tenth of the time that ``importlib.metadata`` does."""
    for path in (path for folder in sys.path for path in Path(folder).glob("*-info/entry_points.txt")):
        with suppress(OSError):
            if ENTRY_POINT.encode() in path.read_bytes():
                return True
    return False


def make_importable(folders: Iterable[Path]) -> None:
    """Let a ``_target_`` name a module that lies beside the user's configs, before one in any earlier such folder."""
    own = [path for path in sys.path if path not in _added_folders]
    wanted = [str(folder) for folder in folders if str(folder) not in own]
    earlier = [path for path in sys.path if path in _added_folders and path not in wanted]
    sys.path[:] = [*own, *wanted, *earlier]
    _added_folders.update(wanted)


class Plugin:
    """The base of every metric, audit check and report section.

    Attributes
    ----------
    name : str
        That of its YAML file.
    kind : str
        The sub-folder of a config folder that holds such files.
    method : str
        The method that does the work. A plain function as the ``_target_`` takes its place.
    facts : tuple of str
        The attributes that a YAML file may set. Its other keys are arguments of the class or function.
    """

    name: str = ""
    kind: ClassVar[str]
    method: ClassVar[str]
    facts: ClassVar[tuple[str, ...]] = ()

    def validate(self) -> None:
        """Raise InputError for a fact that has no valid value."""


@dataclass(frozen=True)
class Declaration:
    """One YAML file of ``metric/``, ``check/`` or ``section/``. Reading it imports nothing.

    Parameters
    ----------
    path : Path
    settings : mapping
        Its content, less ``order``.
    order : float
        Its place among the others of its kind.
    """

    path: Path
    settings: Mapping[str, Any]
    order: float

    @property
    def name(self) -> str:
        return self.path.stem

    @property
    def folder(self) -> Path:
        return self.path.parents[1]

    @property
    def shipped(self) -> bool:
        return self.folder == SHIPPED

    def build(self, base: type[Kind]) -> Kind:
        """Import its ``_target_``, and make the part. An error in the target's own code keeps its traceback."""
        make_importable(() if self.shipped else [self.folder])
        try:
            return self._build(base)
        except InputError as error:
            raise InputError(f"{self.path}: {error}") from error

    def _build(self, base: type[Kind]) -> Kind:
        target = _locate(self.settings["_target_"])
        arguments = {key: _built(item) for key, item in self.settings.items() if key not in ("_target_", *base.facts)}
        if isinstance(target, type) and not issubclass(target, base):
            raise InputError(f"{target.__name__} is not a {base.__name__}.\nSubclass that, or name a plain function.")
        _check_arguments(target, arguments, base.facts)
        if isinstance(target, type):
            part = target(**arguments)
            if getattr(target, base.method) is getattr(base, base.method):
                raise InputError(f"{target.__name__} has no method {base.method}.\nSee docs/plugins.md.")
        else:
            part = base()
            setattr(part, base.method, partial(target, **arguments))
        for fact in self.settings.keys() & set(base.facts):
            setattr(part, fact, _built(self.settings[fact]))
        part.name = self.name
        part.validate()
        return part


def declarations(kind: str, folders: Folders = ()) -> dict[str, Declaration]:
    """The files of one kind by name: the shipped ones, the user's, and those of installed packages.

    Parameters
    ----------
    kind : {"metric", "check", "section"}
    folders : str, Path or list of them, optional
        The user's config folders.

    Returns
    -------
    dict of str to Declaration
        Sorted by their ``order``, and then by name.
    """
    found: dict[str, Declaration] = {}
    for folder in dict.fromkeys((SHIPPED, *config_folders(folders))):
        for path in sorted((folder / kind).glob("[!.]*.y*ml")):
            new = _read(path, path.read_bytes())
            first = found.setdefault(new.name, new)
            if first.shipped and first is not new:
                raise InputError(
                    f"{path} has the name of a {kind} that ships with mibci.\nRename it, such as my_{path.name}."
                )
            if first.settings != new.settings:
                _warn_once(f"{path} is not used, since {first.path} has the same name.")
    return dict(sorted(found.items(), key=lambda item: (item[1].order, item[0])))


_warn_once = cache(warn)


def own_parts(folders: Folders) -> dict[str, dict[str, str]]:
    """The metrics and sections that are not shipped, each with its config folder. A run stores this."""
    found = {kind: declarations(kind, folders).values() for kind in ("metric", "section")}
    return {kind: {item.name: str(item.folder) for item in items if not item.shipped} for kind, items in found.items()}


class Failures(dict[tuple[str, str], str]):
    """The errors in the code of metrics and sections, by kind and name. Each one's first traceback is printed."""

    @contextmanager
    def catching(self, kind: str, name: str, besides: type[Exception] | tuple[()] = ()) -> Iterator[None]:
        try:
            yield
        except besides:
            raise
        except Exception as error:
            if (kind, name) not in self:
                is_input = isinstance(error, InputError)
                self[kind, name] = str(error) if is_input else describe(error)
                warn(f"The {kind} {name} failed.\n{error if is_input else traceback.format_exc().rstrip()}")


@cache
def _read(path: Path, content: bytes) -> Declaration:
    import yaml

    if not re.fullmatch(r"\w[\w-]*", path.stem):
        raise InputError(f"{path} cannot name a {path.parent.name}.\nUse letters, digits and _ in the file's name.")
    try:
        settings = yaml.load(content, _yaml_loader())
    except yaml.YAMLError as error:
        raise InputError(f"{path} cannot be read: {' '.join(str(error).split())}\nCorrect the file.") from error
    if not isinstance(settings, dict) or not isinstance(settings.get("_target_"), str):
        raise InputError(f"{path} has no _target_.\nName a function or class, as in _target_: my_module.my_function.")
    if "${" in str(settings):
        raise InputError(f"{path} holds a ${{...}}, but it is no part of a job's config.\nWrite the value itself.")
    if not isinstance(order := settings.pop("order", 1000), int | float):
        raise InputError(f"{path}: order must be a number, not {order!r}.")
    return Declaration(path, settings, order)


@cache
def _yaml_loader() -> Any:
    """The safe loader, which also takes 1e-3 for a number, as Hydra does."""
    import yaml

    loader: Any = type("Loader", (getattr(yaml, "CSafeLoader", yaml.SafeLoader),), {})
    exponent = re.compile(r"^[-+]?\d+(\.\d*)?[eE][-+]?\d+$")
    loader.add_implicit_resolver("tag:yaml.org,2002:float", exponent, list("-+0123456789"))
    return loader


def _locate(target: str) -> Any:
    """The class or function at a dotted path. Only a path that leads nowhere is bad input."""
    names, found = target.split("."), None
    for count, name in enumerate(names, 1):
        path = ".".join(names[:count])
        if found is not None and hasattr(found, name):
            found = getattr(found, name)
        elif name.isidentifier() and (found is None or hasattr(found, "__path__")) and _is_module(path):
            found = importlib.import_module(path)
        else:
            raise InputError(
                f"_target_: {target} cannot be imported, as there is no {path}.{nearest(name, dir(found))}\n"
                "Check its spelling. Your own module must be installed, or lie in the --config-dir folder."
            )
    if not callable(found):
        raise InputError(f"_target_: {target} is not a function or a class.\nName one of them.")
    return found


def _is_module(path: str) -> bool:
    return path in sys.modules or importlib.util.find_spec(path) is not None


def _built(node: Any) -> Any:
    """An argument, with each ``_target_`` in it made into its object."""
    if isinstance(node, list):
        return [_built(item) for item in node]
    if not isinstance(node, dict):
        return node
    items = {key: _built(item) for key, item in node.items() if key != "_target_"}
    if "_target_" not in node:
        return items
    target = _locate(str(node["_target_"]))
    return partial(target, **items) if items.pop("_partial_", False) else target(**items)


def _check_arguments(target: Any, arguments: Mapping[str, Any], facts: tuple[str, ...]) -> None:
    try:
        signature = inspect.signature(target)
    except ValueError:  # Some compiled functions have none.
        return
    try:
        (signature.bind if isinstance(target, type) else signature.bind_partial)(**arguments)
    except TypeError as error:
        known = [*signature.parameters, *facts]
        hint = next((nearest(key, known) for key in arguments if key not in known), "")
        raise InputError(f"its keys do not fit its _target_: {error}.{hint}\nIt takes: {listing(known)}.") from error
