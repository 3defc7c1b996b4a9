"""One job: a data set, a model and a protocol, with all their settings."""

import copy
import re
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibci.data.alignment import Alignment
from mibci.data.datasets.paired import Paired
from mibci.data.preprocessing import Recipe
from mibci.data.source import Source
from mibci.errors import InputError, check_integer
from mibci.experiment.config import keys
from mibci.experiment.config.objects import instantiate, make_importable, resolve
from mibci.models.training import EarlyStopping, Training
from mibci.protocols import Protocol
from mibci.storage.digest import digest, file_digest, plain

if TYPE_CHECKING:
    from mibci.models import Decoder

# Decoders that read none of trainer, batch_size and early_stopping.
CLOSED_FORM = (
    "mibci.models.ClassicalDecoder",
    "mibci.models.flicker.FlickerDecoder",
    "mibci.models.selecting.SelectingDecoder",
    "mibci.models.subjects.SubjectDecoder",
)
# Trainer arguments that cannot change a prediction.
COSMETIC = (  # noqa: SIM905
    "devices logger log_every_n_steps enable_checkpointing enable_progress_bar enable_model_summary profiler "
    "detect_anomaly default_root_dir enable_autolog_hparams model_registry"
).split()


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    """Plain values that can be sent to another process.

    config: resolved. template: the same before ``${...}`` was filled in, from which tuning makes variants.
    model, protocol: their names. overrides: the command-line arguments that make this job alone.
    variant: those by which it differs from the other jobs of its sweep.
    objects: from the Python API: a ``Source`` under ``data``, and under ``model`` a function that makes the decoder.
        Each is given the settings in its section.
    """

    template: dict[str, Any]
    config: dict[str, Any]
    model: str
    protocol: str
    overrides: tuple[str, ...] = ()
    variant: str = ""
    config_folders: tuple[Path, ...] = ()
    objects: Mapping[str, Any] = field(default_factory=dict)

    def __post_init__(self) -> None:
        for section in ("data", "model", "protocol", "preprocess", "trainer", "logger"):
            if not isinstance(self.config.get(section), dict):
                raise InputError(f"{section} is a section of settings.\nSet its keys, as in {section}.<key>=<value>.")
        for key in ("seed", "split_seed"):
            check_integer(key, self.config[key])
        if self.config["workers"] is not None:
            check_integer("workers", self.config["workers"], 1)
        if self.config["data"].get("name", "given") in (None, ""):
            raise InputError("data.name is empty.\nGive the data set a name, for its results and report.")
        if self.config["out"] in (None, ""):
            raise InputError("out is empty.\nSet it to the folder that is to hold the study.")

    @property
    def dataset(self) -> str:
        return str((self.training_data is None and self.config["data"].get("name")) or self.make_source().name)

    @property
    def title(self) -> str:
        shard = f"shard {self.config['shard']}" if self.config["shard"] else ""
        return " ".join(filter(None, (self.dataset, self.model, self.protocol, self.variant, shard)))

    @property
    def out(self) -> Path:
        return Path(str(self.config["out"])).expanduser()

    @cached_property
    def recipe(self) -> Recipe:
        align = self.config.get("align")
        return Recipe(**self.config["preprocess"], align=Alignment(**align) if align else None)

    @property
    def training_data(self) -> dict[str, Any] | None:
        """The second data set, under the protocol that uses one."""
        across = self.config["protocol"].get("_target_") == "mibci.protocols.CrossDataset"
        return self.config.get("train_data") if across else None

    @cached_property
    def shard(self) -> slice:
        """This job's share of the folds. Shards may be counted from 0 or from 1."""
        if self.config["shard"] is None:
            return slice(None)
        match = re.fullmatch(r"(\d+)/([1-9]\d*)", str(self.config["shard"]))
        if not match or int(match[1]) > int(match[2]):
            raise InputError(f"shard={self.config['shard']} is not the i-th of n.\nWrite it as in shard=2/8.")
        return slice((int(match[1]) - 1) % int(match[2]), None, int(match[2]))

    @property
    def trains(self) -> bool:
        model = self.config["model"]
        decoders = [member["decoder"] for member in model["members"].values()] if "members" in model else [model]
        return any(decoder["_target_"] not in CLOSED_FORM for decoder in decoders)

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Every setting that can change a prediction, and no other. The data's own are in its fingerprint."""
        config = self.config
        settings = {
            "model": self._for_class("model"),
            "preprocess": keys.hashed_recipe(plain(self.recipe)),
            "protocol": self._for_class("protocol"),
            "seed": config["seed"],
            "split_seed": config["split_seed"],
        }
        if self.trains:
            settings["trainer"] = {name: value for name, value in config["trainer"].items() if name not in COSMETIC}
            settings["batch_size"] = config["batch_size"]
            settings["early_stopping"] = self._early_stopping and vars(self._early_stopping)
        if self.recipe.align:
            settings["align"] = vars(self.recipe.align)
        if weights := _checkpoints(settings["model"]):
            settings["pretrained"] = weights
        if config.get("tune"):
            settings["tune"] = {**self._for_class("tune"), "search": config["model"].get("search")}
        return plain(settings)

    def with_model_settings(self, values: Mapping[str, Any]) -> "Job":
        template = copy.deepcopy(self.template)
        for name, value in values.items():
            if not keys.assign(template, f"model.{name}", value):
                raise keys.unknown_key(template, f"model.{name}")
        return replace(self, template=template, config=resolve(template))

    def make_source(self) -> Source:
        given = self.objects.get("data")
        source = replace(given, **self._arguments("data")) if given else self.build("data", Source)
        if self.training_data is None:
            return source
        train = self.build("train_data", Source)
        return Paired(name=f"{train.name} to {source.name}", test=source, train=train)

    def make_protocol(self) -> Protocol:
        return self.build("protocol", Protocol)

    def make_decoder(self) -> "Decoder":
        from mibci.models import Decoder

        if "model" in self.objects:
            return self.objects["model"](**self._arguments("model"))
        return self.build("model", Decoder)

    def make_training(self) -> Training:
        trainer = instantiate("trainer", self.config["trainer"]) if self.trains else self.config["trainer"]
        return Training(trainer=trainer, batch_size=self.config["batch_size"], early_stopping=self._early_stopping)

    def build(self, section: str, kind: type) -> Any:
        built = instantiate(section, self._for_class(section))
        if not isinstance(built, kind):
            raise InputError(
                f"The {section} config makes a {type(built).__name__}, not a {kind.__module__}.{kind.__name__}.\n"
                "See docs/extending.md for how to wrap it."
            )
        return built

    def _for_class(self, section: str) -> dict[str, Any]:
        make_importable(self.config_folders)
        return keys.for_class(self.config[section])

    def _arguments(self, section: str) -> dict[str, Any]:
        return {name: value for name, value in self._for_class(section).items() if not name.startswith("_")}

    @property
    def _early_stopping(self) -> EarlyStopping | None:
        rule = self.config["early_stopping"]
        if rule is None or isinstance(rule, bool):
            return EarlyStopping() if rule else None
        if not isinstance(rule, dict) or not set(rule) <= set(vars(EarlyStopping())):
            raise InputError(
                f"early_stopping={rule} is not understood.\nSet it to false, or set early_stopping.patience."
            )
        return EarlyStopping(**rule)


def _checkpoints(node: Any) -> list[str]:
    """A hash of each folder of pretrained weights that a model's config names."""
    if not isinstance(node, dict):
        return []
    found = [mark for child in node.values() for mark in _checkpoints(child)]
    if node.get("pretrained") and (folder := Path(str(node["pretrained"])).expanduser()).is_dir():
        found.append(digest([file_digest(path) for path in sorted(folder.iterdir()) if path.is_file()])[:12])
    return found
