"""Making a pack: a ZIP file of a study's configs, code, versions and predictions."""

import hashlib
import io
import json
import re
import shlex
import zipfile
from collections.abc import Iterator, Sequence
from contextlib import suppress
from datetime import datetime
from pathlib import Path

import yaml

from mibci.analysis.comparison.grouping import group_by
from mibci.console import warn
from mibci.errors import InputError, listing
from mibci.experiment.pack.paths import Placeholders
from mibci.parts import targets_in
from mibci.plugins import SHIPPED, config_folders, make_importable
from mibci.results.files import STUDY_AUDIT, copy_of, joined_audits, json_bytes
from mibci.results.run import Run
from mibci.storage.code import code_of_targets
from mibci.version import __version__
from mibci.wording import count

MANIFEST, PACK_FORMAT = "mibci-pack.json", 1
RERUN = "rerun"
_DATA = ("data", "train_data")
# Overrides that say where and by what a run was done, and not what it was.
_LOCAL = re.compile(r"[+~]*(out|cache|shard|(train_)?data\.root|(logger|hydra)([./][^=]*)?)(=|$)")
_README = """# A study made with mibci

It holds the settings, code, versions and predictions of {runs}, and no EEG.{simulated} `mibci report .` makes its
tables and figures. To repeat it, in this folder:

1. Install mibci {version}. `requirements.txt` has the versions of the libraries that it ran with.
2. {inputs} Add any other file that the commands in `rerun.sh` name.
3. Run `sh rerun.sh`. That runs any code in this folder, so read it first.
4. Run `mibci verify . {rerun}`, which compares your predictions with these.
{unrepeatable}"""


def pack_bytes(runs: Sequence[Run], config_dirs: Sequence[str | Path] = ()) -> bytes:
    """The content of a pack. It warns of whatever may keep a rerun from giving the same.

    Parameters
    ----------
    runs : sequence of Run
    config_dirs : sequence of str or Path
        Where the runs' ``--config-dir`` folders are now, if they have moved.

    Raises
    ------
    InputError
        If a run's config folder is gone, or no run has a prediction.
    """
    runs = [same[0] for same in group_by(_fullest_first(runs), lambda run: run.folder.name).values()]
    runs.sort(key=lambda run: run.info["created"])
    if not any(len(run.predictions) for run in runs):
        raise InputError("No run has a prediction to pack.\nSee mibci status.")
    for run in (run for run in runs if _n_done(run) < len(run.info["folds"])):
        warn(f"{run.folder.name} has {_n_done(run)} of its {len(run.info['folds'])} folds, and is packed as it is.")
    packer = _Packer(runs, config_folders(config_dirs) if config_dirs else ())
    files = packer.files()
    hashes = {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}
    manifest = {"format": PACK_FORMAT, "mibci": __version__, "files": hashes}
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        for name, content in {MANIFEST: json.dumps(manifest, indent=1).encode(), **files}.items():
            member = zipfile.ZipInfo(name)  # Without a date, so that the same study gives the same file.
            member.external_attr = 0o100644 << 16
            archive.writestr(member, content, zipfile.ZIP_DEFLATED)
    return buffer.getvalue()


def _n_done(run: Run) -> int:
    done = set(run.results.query("status == 'ok'")[["subject", "fold"]].itertuples(index=False, name=None))
    return sum((next(iter(fold["n_test"])), fold["fold"]) in done for fold in run.info["folds"])


def _fullest_first(runs: Sequence[Run]) -> list[Run]:
    return sorted(runs, key=_n_done, reverse=True)


def _command_parts(run: Run) -> tuple[list[Path], list[str]]:
    words, folders = shlex.split(run.info["command"] or "")[2:], []
    while words[:1] == ["--config-dir"]:
        folders.append(Path(words[1]))
        words = words[2:]
    return folders, words


class _Packer:
    def __init__(self, runs: Sequence[Run], moved: Sequence[Path]) -> None:
        self._runs, self._moved, self._paths = runs, moved, Placeholders()
        self._roots: dict[str, str] = {}
        self._configs: dict[str, dict[str, bytes]] = {}
        self._said: set[str] = set()
        for run in runs:
            self._note_paths(run)
        for run in runs:
            self._paths.learn([run.config[key] for key in run.config if key not in ("out", "cache", "notes")])
        self._inputs = sorted(self._paths.others)

    def _note_paths(self, run: Run) -> None:
        for section in filter(None, map(run.config.get, _DATA)):
            if (root := section.get("root")) and str(root) not in self._roots:
                stem = "data/" + re.sub(r"\W+", "_", str(section.get("name") or run.info["dataset"]), flags=re.ASCII)
                stem += Path(root).suffix if Path(root).is_file() else ""
                names = (f"{stem}-{n}" if n > 1 else stem for n in range(1, len(self._roots) + 2))
                self._roots[str(root)] = next(name for name in names if name not in self._roots.values())
                self._paths.add(root, self._roots[str(root)])
        for folder in (*_command_parts(run)[0], *self._moved):
            self._paths.add(folder, "conf")
        for study in (run.config["out"], run.folder.absolute().parent.parent):
            self._paths.add(study, RERUN)

    def _warn(self, message: str) -> None:
        if message not in self._said:
            self._said.add(message)
            warn(message)

    def files(self) -> dict[str, bytes]:
        files, audits, commands = dict[str, bytes](), [], []
        for run in self._runs:
            commands.append(command := self._command(run))
            own = self._run_files(run, command)
            audits += [own.pop(STUDY_AUDIT)] if STUDY_AUDIT in own else []
            files |= {f"runs/{run.folder.name}/{name}": content for name, content in own.items()}
        files |= {f"{folder}/{name}": content for folder, own in self._configs.items() for name, content in own.items()}
        if audits:
            files["audit.json"] = joined_audits(audits)
        script = ["#!/bin/sh", 'cd "$(dirname "$0")" || exit', *dict.fromkeys(filter(None, commands)), ""]
        texts = {"README.md": self._readme(commands.count(None)), "rerun.sh": "\n".join(script)}
        texts["requirements.txt"] = self._requirements()
        return {name: text.encode() for name, text in texts.items()} | files

    def _run_files(self, run: Run, command: str | None) -> dict[str, bytes]:
        files = copy_of(run)
        for name, content in files.items():
            if name == "run.json":
                files[name] = json_bytes(self._paths.tree(json.loads(content)) | {"command": command})
            elif name.endswith(".json"):
                files[name] = json_bytes(self._paths.tree(json.loads(content)))
            elif name in ("failures.csv", "tuning.csv"):
                files[name] = self._paths.text(content.decode()).encode()
        config = self._paths.tree(run.config | {"out": RERUN, "cache": None})
        for key in (key for key in _DATA if (config.get(key) or {}).get("root")):
            config[key]["root"] = self._roots[str(run.config[key]["root"])]
        files["config.yaml"] = yaml.safe_dump(config, sort_keys=False, allow_unicode=True).encode()
        return files | {f"code/{name}": self._cleaned(name, source) for name, source in _stored_code(run).items()}

    def _cleaned(self, name: str, content: bytes) -> bytes:
        """A file of the user's without its absolute paths."""
        text = content.decode("utf-8", "surrogateescape")
        cleaned = self._paths.code(text) if name.endswith(".py") else self._paths.config(text)
        if cleaned != text and name.endswith(".py"):
            self._warn(f"{name} names absolute paths, which are relative ones in the pack. See that it still runs.")
        return cleaned.encode("utf-8", "surrogateescape")

    def _command(self, run: Run) -> str | None:
        if not run.info["command"]:
            self._warn("Some runs were made from Python objects, so no command repeats them. Share your script too.")
            return None
        folders, overrides = _command_parts(run)
        words = ["mibci", "run"]
        if own := self._config_files(run, folders):
            # Each version of the user's code has a folder of its own.
            name = next((name for name, same in self._configs.items() if same == own), None)
            self._configs[name := name or ("conf" + f"-{len(self._configs) + 1}" * bool(self._configs))] = own
            words += ["--config-dir", name]
        words += [self._paths.text(text) for text in overrides if not _LOCAL.match(text)]
        roots = {key: (run.config.get(key) or {}).get("root") for key in _DATA}
        words += [f"{key}.root={self._roots[str(root)]}" for key, root in roots.items() if root]
        if run.config["logger"].get("_target_") != "mibci.experiment.loggers.Logger":
            words.append("logger=csv")
        return shlex.join([*words, f"out={RERUN}"])

    def _config_files(self, run: Run, folders: list[Path]) -> dict[str, bytes]:
        """The YAML files of its config folders, their modules, and over those the code that the run stored."""
        if gone := [folder for folder in folders if not folder.is_dir()]:
            if not self._moved:
                raise InputError(
                    f"{run.folder.name} was made with the config folder {listing(gone)}, which is gone.\n"
                    "Give its place now with --config-dir."
                )
            folders = [*self._moved, *(folder for folder in folders if folder not in gone)]
        found: dict[str, Path] = {}
        for folder in folders:
            found = {path.relative_to(folder).as_posix(): path for path in _yaml_files(folder)} | found
        chosen = {
            f"{key.lstrip('+')}/{value}.yaml" for key, _, value in (x.partition("=") for x in _command_parts(run)[1])
        }
        started = datetime.fromisoformat(run.info["created"]).timestamp()
        for name in (name for name in chosen & set(found) if found[name].stat().st_mtime > started):
            self._warn(f"{found[name]} was saved after a run that used it. If it has changed, a rerun will differ.")
        files = {name: path.read_bytes() for name, path in found.items()}
        make_importable(folders)
        modules = code_of_targets(target for content in files.values() for target in _targets(content)).sources
        return {name: self._cleaned(name, x) for name, x in {**files, **modules, **_stored_code(run)}.items()}

    def _requirements(self) -> str:
        versions = group_by((item for run in self._runs for item in run.info["versions"].items()), lambda x: x[0])
        lines = []
        for name, found in versions.items():
            *earlier, last = dict.fromkeys(version for _, version in found)
            line = f"# {name} {last}" if name in ("python", "mibci") else f"{name}=={last}"
            lines.append(line + (f"  # Earlier runs had {listing(earlier)}." if earlier else ""))
        return "\n".join([*lines, ""])

    def _readme(self, n_from_python: int) -> str:
        inputs = "Put these in place, or link to them: " + listing(
            (f"`{x}`" for x in (*self._roots.values(), *self._inputs)), 99
        )
        unrepeatable = f"\nNo command repeats the {count(n_from_python, 'run')} made from Python objects.\n"
        return _README.format(
            runs=count(len(self._runs), "run"),
            simulated=" Simulated data was used." if any(run.info["simulated"] for run in self._runs) else "",
            version=self._runs[-1].info["versions"].get("mibci", __version__),
            inputs=f"{inputs}." if self._roots or self._inputs else "No recordings have to be put in place.",
            rerun=RERUN,
            unrepeatable=unrepeatable if n_from_python else "",
        )


def _stored_code(run: Run) -> dict[str, bytes]:
    folder = run.folder / "code"
    return {path.relative_to(folder).as_posix(): path.read_bytes() for path in sorted(folder.rglob("*.py"))}


def _yaml_files(folder: Path) -> Iterator[Path]:
    """Those of mibci's groups, and of any other folder that they name. The folder may hold much else besides."""
    groups = {path.name for path in SHIPPED.iterdir() if path.is_dir()}
    own = [path for group in sorted(groups) for path in sorted((folder / group).rglob("*.yaml"))]
    own += folder.glob("config.yaml")
    yield from own
    named = {
        word
        for path in own
        for word in re.findall(
            r"(?m)(?:^\s*-|defaults:|,)[\s\[{]*(?:override )?/?([\w-]+)", path.read_text("utf-8", "replace")
        )
    }
    for name in sorted(named - groups - {"config"}):
        yield from sorted((folder / name).glob("*.yaml"))
        yield from folder.glob(f"{name}.yaml")


def _targets(content: bytes) -> list[str]:
    with suppress(yaml.YAMLError):
        return [target for target in targets_in(yaml.safe_load(content)) if isinstance(target, str)]
    return []
