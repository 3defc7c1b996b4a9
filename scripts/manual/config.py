"""The reference pages of the config keys.

A key's meaning is what the docstring says of the parameter that it fills. If it fills none of mibci's, it is the
comment that follows the key in its YAML file.
"""

import ast
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import yaml

from manual import source
from manual.markup import anchor, page, prose, sentence, table
from manual.yaml_files import File, options, read

API = "../api/"
# Each group's page, and what it chooses.
GROUPS = {
    "data": ("data", "The recordings, and how they are cut into trials."),
    "model": ("models", "The decoder."),
    "model/loss": ("models", "A network's loss."),
    "model/optimizer": ("models", "A network's optimizer."),
    "model/scheduler": ("models", "A network's learning rate schedule."),
    "model/features": ("models", "The features of `model=handcrafted`."),
    "model/selector": ("models", "The feature selector of `model=feature_bank`."),
    "model/classifier": ("models", "The classifier of `model=handcrafted` and `model=feature_bank`."),
    "protocol": ("protocols", "Which trials each fold trains and tests on."),
    "training": ("training", "How long a network trains, and with which augmentation."),
    "trainer": ("training", "The arguments of Lightning's `Trainer`, any of which can be set as `trainer.NAME`."),
    "pretrain": ("training", "Pretraining of a network on other subjects."),
    "tune": ("training", "A hyperparameter search inside each fold."),
    "align": ("general", "Alignment of each subject's or session's trials."),
    "clean": ("general", "Artefact handling."),
    "logger": ("general", "Where a job reports to, besides its study folder."),
    "hydra/launcher": ("general", "Where the jobs run. Hydra's own `basic` and `joblib` can be chosen too."),
}
# Groups whose files are listed with their descriptions alone.
LISTED = {
    "experiment": "A ready set of settings, chosen with `experiment=NAME`. Your other arguments win over it.",
    "metric": "The scores of a report. `mibci report --metric NAME` ranks the models by one.",
    "check": "The checks of the audit, which `audit.checks` and `audit.with_run` name.",
    "section": "The sections that a report has when its runs call for them.",
}
TITLES = {"general": "General keys", "data": "Data keys", "models": "Model keys", "protocols": "Protocol keys"}
TITLES |= {"training": "Training keys"}
# The classes that take the keys of a section that has no _target_.
SECTIONS = {
    "preprocess": "mibci.data.preprocessing.Preprocessing",
    "data.preprocess": "mibci.data.preprocessing.Preprocessing",
    "model.preprocess": "mibci.data.preprocessing.Preprocessing",
    "model.augment": "mibci.models.deep.estimator.Augmentation",
    "early_stopping": "mibci.models.base.EarlyStopping",
    "audit": "mibci.audit.settings.Settings",
    "align": "mibci.data.preprocessing.Alignment",
    "clean": "mibci.data.cleaning.settings.Cleaning",
    "training": "mibci.models.budget.Budget",
    "pretrain": "mibci.models.budget.Pretraining",
}
# Parameters that mibci fills in itself, so that they are no keys.
FILLED_IN = {"training": ("sets_epochs", "sets_stopping"), "pretrain": ("identity", "member")}
FILLED_IN |= {key: ("align", "clean") for key in SECTIONS if key.endswith("preprocess")}
# Maps whose entries are keys, although no class takes them.
OPENED = ("model.steps", "training.defaults_for")
# Keys that the runner reads from any model's file.
OF_THE_RUNNER = {"model.search": "The values that `tune=optuna` tries for these keys of the model."}
HEADER = ("Key", "Default", "Meaning")


@dataclass(frozen=True)
class Row:
    key: str
    default: str
    meaning: str


def pages() -> dict[str, str]:
    blocks: dict[str, list[str]] = {name: [] for name in TITLES}
    blocks["general"] += _general()
    for group, (name, purpose) in GROUPS.items():
        blocks[name] += [f"## {group}", purpose, *_group(group)]
    for group, purpose in LISTED.items():
        rows = [(f"`{file.name}`", prose(file.heading)) for file in options(group)]
        blocks["general"] += [f"## {group}", purpose, table(("Name", "Description"), rows)]
    return {f"config/{name}.md": page(TITLES[name], blocks[name]) for name in TITLES}


def _general() -> Iterator[str]:
    main = read("", "config")
    chosen = {group: name for item in main.defaults if isinstance(item, dict) for group, name in item.items()}
    yield (
        "Set a key on the command line as `key=value`, in `settings` of `mibci.compare`, or in a YAML file. "
        "[Configuration](../../configuration.md) explains the syntax, and `mibci run --cfg` prints a job's settings."
    )
    yield "## Groups\n\nA group's key chooses one of its files, as in `model=eegnet`."
    groups = [(group, name, purpose) for group, (name, purpose) in GROUPS.items()]
    yield table(
        ("Key", "Default", "Chooses"),
        [
            (f"[`{group}`]({name}.md#{anchor(group)})", _shown(chosen[group]) if group in chosen else "", purpose)
            for group, name, purpose in [*groups, ("experiment", "general", "A ready set of settings.")]
        ],
    )
    yield "## The job"
    plain = {key: value for key, value in main.values.items() if key != "hydra" and key not in SECTIONS}
    yield _table(list(_rows(main, plain, "")))
    for key in (key for key in main.values if key in SECTIONS):
        yield f"## {key}\n\n{sentence(main.comments.get(key, ''))}"
        yield _table(list(_rows(main, main.values[key], key)))


def _group(group: str) -> Iterator[str]:
    files, path = options(group), group.replace("/", ".")
    owners = {file.name: _owner(path, file.merged) if file.package is None else None for file in files}
    uses = Counter(owner.path for owner in owners.values() if owner is not None)
    shared = {owner.path: owner for owner in owners.values() if owner is not None and uses[owner.path] > 1}
    for file in files:
        owner, place = owners[file.name], {None: path, "_global_": ""}.get(file.package, file.package)
        rows = list(_rows(file, file.values, place))
        notes = [f"It starts from [`{item.name}`](#{anchor(f'{group}={item.name}')})." for item in file.parents]
        if owner is not None and owner.path in shared:
            notes.append(f"It takes all the [keys of {owner.name}](#{anchor(f'{path} keys of {owner.name}')}).")
        elif owner is not None:
            rows += _defaults(owner, path, file.values)
        elif file.package is None and (target := file.merged.get("_target_")):
            notes.append(f"It takes any argument of `{target}`.")
        yield f"### {group}={file.name}"
        yield " ".join(filter(None, [prose(file.heading), *notes]))
        yield _table(rows)
    for owner in shared.values():
        yield f"### {path} keys of {owner.name}"
        yield f"These are the defaults of {source.link(owner, API)}, where the chosen file sets no other."
        yield _table(list(_defaults(owner, path, {})))


def _table(rows: list[Row]) -> str:
    return table(HEADER, [(f"`{row.key}`", row.default, row.meaning) for row in rows]) if rows else ""


def _owner(path: str, node: Any) -> Any:
    """The class or function of mibci's that takes the keys of a node, if there is one."""
    target = node.get("_target_", SECTIONS.get(path, "")) if isinstance(node, dict) else ""
    return source.find(target) if target.startswith("mibci.") else None


def _defaults(owner: Any, path: str, given: dict[str, Any]) -> Iterator[Row]:
    """The keys that a class takes besides those that are given."""
    for name, item in source.parameters(owner).items():
        if (key := f"{path}.{name}") in SECTIONS:
            yield from _defaults(source.find(SECTIONS[key]), key, given.get(name, {}))
        elif name not in given and name not in FILLED_IN.get(path, ()):
            yield Row(key, "required" if item.default is None else _shown_code(item.default), _text(item))


def _rows(file: File, node: dict[str, Any], path: str) -> Iterator[Row]:
    """The keys that a file sets in one of its maps, which lies at ``path`` in a job's config."""
    root = {None: file.group.replace("/", "."), "_global_": ""}.get(file.package, file.package)
    inside = path.removeprefix(root).lstrip(".")
    whole = file.merged
    for name in filter(None, inside.split(".")):
        whole = whole[name]
    for name, value in node.items():
        key, own = f"{path}.{name}".lstrip("."), f"{inside}.{name}".lstrip(".")
        if name.startswith("_") or (inside and _short_name(value) in file.merged):
            continue
        comment = next((item.comments[own] for item in file.lineage if own in item.comments), "")
        if isinstance(value, dict) and "_target_" in whole[name]:
            yield Row(key, _named(whole[name]["_target_"]), _meaning(path, whole, name) or _part(key, whole[name]))
            yield from _rows(file, value, key)
        elif isinstance(value, dict) and (key in SECTIONS or key in OPENED):
            yield from _rows(file, value, key)
        else:
            uses = [] if inside else list(_uses(file.merged, path, name))
            passed = next(filter(None, (_meaning(place, user, argument) for place, user, argument in uses)), "")
            meaning = OF_THE_RUNNER.get(key) or _meaning(path, whole, name) or passed or sentence(comment)
            meaning = meaning or _foreign(whole, name)
            if meaning and (keys := [f"`{place}.{argument}`" for place, _, argument in uses if "[" not in place]):
                meaning += f" It sets {' and '.join(keys)}."
            yield Row(key, _shown(value), meaning)


def _meaning(path: str, node: dict[str, Any], name: str) -> str:
    owner = _owner(path, node)
    item = None if owner is None else source.parameters(owner).get(name)
    return _text(item) if item else ""


def _text(item: source.Described) -> str:
    """A parameter's description with its choices, and with Python's constants as YAML spells them."""
    has_choices = item.text and re.search(r'"|^\d', item.kind)
    text = f"{item.text} Values: {re.sub(r'[{}]', '', item.kind)}." if has_choices else item.text
    text = re.sub(r'`?"(\w+)"`?', r"`\1`", text)
    return re.sub(r"`?\b(None|True|False)\b`?", lambda found: _shown_code(found[1]), text)


def _foreign(node: dict[str, Any], name: str) -> str:
    target = node.get("_target_", "mibci.")
    return "" if target.startswith("mibci.") else f"The argument `{name}` of `{target.rpartition('.')[2]}`."


def _part(key: str, node: dict[str, Any]) -> str:
    owner = _owner(key, node)
    return (
        f"An instance of `{node['_target_']}`, whose arguments are its keys."
        if owner is None
        else source.summary(owner)
    )


def _short_name(value: Any) -> str | None:
    found = re.fullmatch(r"\$\{model\.(\w+)\}", value) if isinstance(value, str) else None
    return found[1] if found else None


def _uses(node: Any, path: str, name: str) -> Iterator[tuple[str, dict[str, Any], str]]:
    """The place, the map and the key of each value that is a reference to the model's key ``name``."""
    if isinstance(node, list):
        for index, item in enumerate(node):
            yield from _uses(item, f"{path}[{index}]", name)
    elif isinstance(node, dict):
        for key, value in node.items():
            if _short_name(value) == name:
                yield path, node, key
            yield from _uses(value, f"{path}.{key}", name)


def _named(target: str) -> str:
    public = source.link(source.find(target), API) if target.startswith("mibci.") else None
    return public or f"`{target.rpartition('.')[2]}`"


def _shown(value: Any) -> str:
    if value == "???":
        return "required"
    if isinstance(value, str) and (found := re.fullmatch(r"\$\{oc\.select:([\w.]+),(.*)\}", value)):
        rest = _shown(found[2])
        return rest if found[1].startswith(("model.preprocess", "data.preprocess")) else f"`{found[1]}`, or {rest}"
    if isinstance(value, str):
        return f"`{value}`" if value else '`""`'
    return f"`{yaml.safe_dump([value], default_flow_style=True, sort_keys=False, width=9999).strip()[1:-1]}`"


def _shown_code(default: str) -> str:
    """A default in a signature, as YAML writes it."""
    try:
        value = ast.literal_eval(default)
    except (ValueError, SyntaxError):
        return f"`{default}`"
    return _shown(list(value) if isinstance(value, tuple) else value)
