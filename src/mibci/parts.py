"""What a part of an experiment declares about itself, and how the optional hooks of any object are called."""

import inspect
from collections.abc import Callable, Iterator, Mapping
from functools import partial
from typing import Any, ClassVar, TypeVar, cast

Interface = TypeVar("Interface")
Settings = Mapping[str, Any]

# The kinds of argument in ``Part.argument_kinds``.
TEXT, PATHS, NAMES, MAP, NAME_MAP = "text", "paths", "names", "map", "map of names"
# The setting that holds the ``repr`` of a model that was given as a Python object.
OBJECT = "_object_"


class Part:
    """The base of every model, protocol and data set: the facts that the rest of mibci goes by.

    Each fact is a class attribute, so that it is known before the part is built. A subclass inherits all but the id.
    A run stores the facts in ``run.json``, from where the report reads them.

    Attributes
    ----------
    part_id : str, optional
        Stands for the class in a run's hash, so that the class can be moved or renamed. By default it is the
        ``_target_`` as the config spells it.
    trains : bool
        Whether the part reads ``trainer``, ``batch_size`` and ``early_stopping``. Only then are they in the hash.
    subject_level : bool
        Whether it judges whole subjects rather than single trials. The report then ranks by subject-level scores.
    comparison_only : bool
        Whether its scores are only there to be set beside others. They are marked so wherever they are shown.
    methods_sentence : str
        What the report's methods say of it. ``{name}`` is filled in with the argument of that name.
    argument_kinds : mapping
        How the command line reads those arguments that are not plain numbers and words. ``TEXT`` is taken as typed,
        commas included. ``PATHS`` is too, but a sweep may list several that exist. ``NAMES`` never turn into numbers
        or booleans. A ``MAP`` takes any key, and a ``NAME_MAP`` is both. A dataclass takes its fields as keys. A
        subclass lists only what it adds.
    added_arguments : mapping
        Arguments that it gained after hashes of it were stored, with their defaults, at which they change no hash.
    """

    part_id: ClassVar[str | None] = None
    trains: bool = False
    subject_level: ClassVar[bool] = False
    comparison_only: ClassVar[bool] = False
    methods_sentence: ClassVar[str] = ""
    argument_kinds: ClassVar[Mapping[str, str | type]] = {}
    added_arguments: ClassVar[Mapping[str, Any]] = {}

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        """The part's sentence for the methods. Override it where ``methods_sentence`` cannot say enough.

        Parameters
        ----------
        arguments : mapping
            The part's section of the config, with the defaults of the arguments that it leaves out.
        run : mapping
            The content of ``run.json``.
        """
        return cls.methods_sentence.format_map(arguments)

    @classmethod
    def facts(cls, section: Settings, run: Settings) -> dict[str, Any]:
        """What ``run.json`` stores of the part, whose section of the config is ``section``."""
        parameters = parameters_of(cls)
        defaults = {name: item.default for name, item in parameters.items() if item.default is not item.empty}
        return {
            "id": vars(cls).get("part_id") or section.get("_target_"),
            "arguments": list(parameters),
            "trains": cls.trains,
            "subject_level": cls.subject_level,
            "comparison_only": cls.comparison_only,
            "methods": cls.methods_text(_WithDefaults(section, defaults), run),
        }


class _WithDefaults(dict[str, Any]):
    """It lists the arguments that were given, and answers ``[name]`` for the others too."""

    def __init__(self, given: Settings, defaults: Settings) -> None:
        super().__init__(given)
        self._defaults = defaults

    def __missing__(self, name: str) -> Any:
        return self._defaults[name]


def parameters_of(kind: Callable[..., Any]) -> dict[str, inspect.Parameter]:
    """The named arguments of a class or function. A class with ``**kwargs`` has those of its parents as well."""
    found: dict[str, inspect.Parameter] = {}
    for owner in getattr(kind, "__mro__", (kind,)):
        own = inspect.signature(owner).parameters.values()
        named = (item for item in own if item.kind not in (item.VAR_KEYWORD, item.VAR_POSITIONAL))
        found |= {item.name: item for item in named if item.name not in found}
        if all(item.kind != item.VAR_KEYWORD for item in own):
            break
    return found


def kinds_of(kind: Any) -> dict[str, str | type]:
    """The ``argument_kinds`` of a class and of its parents."""
    owners = reversed(getattr(kind, "__mro__", ()))
    return {name: how for owner in owners for name, how in vars(owner).get("argument_kinds", {}).items()}


def targets_in(node: Any) -> Iterator[str]:
    """Every ``_target_`` in a tree of settings."""
    if isinstance(node, Mapping) and "_target_" in node:
        yield node["_target_"]
    for child in node.values() if isinstance(node, Mapping) else node if isinstance(node, list) else ():
        yield from targets_in(child)


def step_orders(node: Any) -> list[list[str]]:
    """The names of each pipeline's ``steps`` in a model's settings, in their order."""
    if not isinstance(node, Mapping):
        return []
    own = [list(node["steps"])] if isinstance(node.get("steps"), Mapping) else []
    return own + [order for key in sorted(node, key=str) for order in step_orders(node[key])]


def hooks(thing: Any, interface: Callable[..., Interface]) -> Interface:
    """``thing`` seen through an interface of optional hooks, which it need not inherit from.

    Parameters
    ----------
    thing : object
        Such as a scikit-learn estimator.
    interface : type
        A class that documents each hook, and gives its default.

    Returns
    -------
    object
        It has the interface's attributes and no others: the thing's own where it has them, and else the defaults.
    """
    return cast(Interface, _Hooks(thing, interface))


class _Hooks:
    def __init__(self, thing: Any, interface: Any) -> None:
        self._thing, self._interface = thing, interface

    def __getattr__(self, name: str) -> Any:
        default = getattr(self._interface, name)
        return getattr(self._thing, name, partial(default, self._thing) if inspect.isfunction(default) else default)
