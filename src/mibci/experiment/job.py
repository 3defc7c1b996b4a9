"""One job: a data set, a model and a protocol, with all their settings."""

import copy
import re
import secrets
from collections.abc import Callable, Mapping
from contextlib import AbstractContextManager, nullcontext
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mibci.data.datasets.paired import Paired
from mibci.data.preprocessing import Alignment, Preprocessing
from mibci.data.source import Source
from mibci.errors import InputError, check_flag, check_integer, check_number
from mibci.experiment.config import keys
from mibci.experiment.config.callbacks import HydraCallbacks
from mibci.experiment.config.objects import (
    as_partial,
    buildable,
    declared,
    declaring_class,
    instantiate,
    is_plain_module,
    literal,
    locate,
    resolve,
    with_stable_ids,
)
from mibci.experiment.labels import check_labels
from mibci.models.base import EarlyStopping, Estimator, Training
from mibci.models.budget import Budget, Pretraining
from mibci.models.deep.estimator import lightning_package
from mibci.parts import Part, targets_in
from mibci.plugins import make_importable
from mibci.protocols import Protocol, splitter
from mibci.storage.code import Code, code_of_objects, code_of_targets
from mibci.storage.digest import derive_seed, digest, file_digest, plain

if TYPE_CHECKING:
    from mibci.data.cleaning.settings import Cleaning

# Trainer arguments that cannot change a prediction.
COSMETIC = (  # noqa: SIM905
    "devices logger log_every_n_steps enable_checkpointing enable_progress_bar enable_model_summary profiler "
    "detect_anomaly default_root_dir enable_autolog_hparams model_registry"
).split()


@dataclass(frozen=True, kw_only=True, eq=False)
class Job:
    """What is asked for: a data set, a model and a protocol, as plain values that can be sent to another process.

    Parameters
    ----------
    template : dict
        The config before ``${...}`` was filled in, from which tuning makes variants.
    config : dict
        The resolved config.
    model, protocol : str
        Their names.
    overrides : tuple of str
        The command-line arguments that make this job alone.
    variant : str
        Those by which it differs from the other jobs of its sweep.
    config_folders : tuple of Path
        The user's ``--config-dir`` folders.
    objects : mapping
        From the Python API: a ``Source`` under ``data``, a ``Protocol`` under ``protocol``, and under ``model`` a
        function that makes the estimator. Each is given the settings in its section.
    callbacks : HydraCallbacks
    files : tuple of str
        The config files that it was composed of, in their order.
    """

    template: dict[str, Any]
    config: dict[str, Any]
    model: str
    protocol: str
    overrides: tuple[str, ...] = ()
    variant: str = ""
    config_folders: tuple[Path, ...] = ()
    objects: Mapping[str, Any] = field(default_factory=dict)
    callbacks: HydraCallbacks = field(default_factory=HydraCallbacks)
    files: tuple[str, ...] = ()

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
        if self.save_models != "auto" and not isinstance(self.save_models, bool):
            raise InputError(f"save_models={self.save_models} is not known.\nChoose from: auto, true, false.")
        check_flag("debug", self.config.get("debug", False))
        if self.config.get("resume_every") is not None:
            check_number("resume_every", self.config["resume_every"], 0)
        if self.config["out"] in (None, ""):
            raise InputError("out is empty.\nSet it to the folder that is to hold the study.")
        check_labels(self.config)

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

    @property
    def debug(self) -> bool:
        return self.config.get("debug", False)

    @property
    def save_models(self) -> bool | str:
        """``True``, ``False`` or ``"auto"``."""
        return self.config.get("save_models", "auto")

    @property
    def workers(self) -> int | None:
        """How many processes may read and fit; ``None`` leaves that to the runner."""
        return 1 if self.debug else self.config["workers"]

    @property
    def is_trial_run(self) -> bool:
        """Whether it only tries the model on a few batches, and so has no result."""
        return bool(self.config["trainer"].get("fast_dev_run"))

    @cached_property
    def recipe(self) -> Preprocessing:
        align = self.config.get("align")
        return Preprocessing(
            **self.config["preprocess"], align=Alignment(**align) if align else None, clean=self.cleaning
        )

    @cached_property
    def cleaning(self) -> "Cleaning | None":
        """The ``clean`` section, or ``None`` if it chooses no step."""
        if not (section := self.config.get("clean")):
            return None
        from mibci.data.cleaning.settings import Cleaning

        if not isinstance(section, dict):
            raise InputError(f"clean={section} is not understood.\nSet clean=auto, or keys such as clean.trials=true.")
        return cleaning if (cleaning := Cleaning(**section)) != Cleaning() else None

    @property
    def training_data(self) -> dict[str, Any] | None:
        """The second data set, under the protocol that uses one."""
        return self.config.get("train_data") if declared(self._section("protocol"), Protocol).uses_train_data else None

    @cached_property
    def shard(self) -> slice:
        """This job's share of the folds. Shards may be counted from 0 or from 1."""
        if self.config["shard"] is None:
            return slice(None)
        match = re.fullmatch(r"(\d+)/([1-9]\d*)", str(self.config["shard"]))
        if not match or int(match[1]) > int(match[2]):
            raise InputError(f"shard={self.config['shard']} is not the i-th of n.\nWrite it as in shard=2/8.")
        return slice((int(match[1]) - 1) % int(match[2]), None, int(match[2]))

    @cached_property
    def trains(self) -> bool:
        """Whether the model declares that it reads the settings for training. One from Python is asked itself."""
        return self.make_estimator().trains if "model" in self.objects else _trains(self._section("model"))

    @cached_property
    def follows_budget(self) -> bool:
        """Whether the model declares that it honours ``training`` and ``pretrain``."""
        if "model" in self.objects:
            return self.make_estimator().follows_budget
        return _follows_budget(self._section("model"))

    @cached_property
    def _budget(self) -> Budget | None:
        """``None`` under ``training=short``, and where the user has left it nothing to decide."""
        limits = {key: value for key, value in self._optional("training").items() if key != "defaults_for"}
        if not (limits and self.follows_budget):
            return None
        rule = self.config["early_stopping"]
        stopping = isinstance(rule, dict) and all(value is None for value in rule.values())
        budget = Budget(**limits, sets_epochs=not self._has_length, sets_stopping=stopping)
        return budget if budget.sets_epochs or budget.sets_stopping else None

    @property
    def _has_length(self) -> bool:
        trainer = self.config["trainer"]
        return trainer.get("max_epochs") is not None or trainer.get("max_steps", -1) != -1

    @property
    def _trainer(self) -> dict[str, Any]:
        """The ``trainer`` section, with a length for the models that follow no budget."""
        return self._section("trainer") | ({} if self._has_length else dict(Training().trainer))

    @property
    def _pretraining(self) -> Pretraining | None:
        section = self._optional("pretrain")
        return Pretraining(**section) if section and self.follows_budget else None

    def _optional(self, name: str) -> dict[str, Any]:
        if not isinstance(section := self.config.get(name) or {}, dict):
            raise InputError(
                f"{name}: {section} is a choice of file.\nPut it in the defaults list, as override /{name}."
            )
        return section

    @cached_property
    def code(self) -> dict[str, Code]:
        """The user's code that can change a prediction, as ``code`` and ``protocol_code``. The data set has its own.

        Reading it unloads any of those modules that were edited since they were loaded.
        """
        make_importable(self.config_folders)
        config, objects = self.config, self.objects
        code_of_targets(targets_in([config["data"], config.get("train_data")]))
        callbacks = config["trainer"].get("callbacks"), objects.get("trainer", {}).get("callbacks")
        model = code_of_targets(targets_in([config["model"], config["preprocess"], config.get("tune")]))
        model |= code_of_objects(objects.get("model"), with_state=True)
        protocol = code_of_targets(targets_in(config["protocol"])) | code_of_objects(objects.get("protocol"))
        if any(callbacks) and self.trains:
            model |= code_of_targets(targets_in(callbacks[0])) | code_of_objects(callbacks[1], with_state=True)
        return {name: code for name, code in {"code": model, "protocol_code": protocol}.items() if code}

    @cached_property
    def settings(self) -> dict[str, Any]:
        """Every setting that can change a prediction, and no other. The data's own are in its fingerprint."""
        config = self.config
        settings = {
            "model": self._hashed("model"),
            "preprocess": self.recipe.settings,
            "protocol": self._hashed("protocol"),
            "seed": config["seed"],
            "split_seed": config["split_seed"],
        }
        if self.trains:
            settings["trainer"] = {name: value for name, value in self._trainer.items() if name not in COSMETIC}
            settings["batch_size"] = config["batch_size"]
            settings["early_stopping"] = self._early_stopping and vars(self._early_stopping)
            if self._budget:
                settings["training"] = self._budget.settings
                if self._budget.sets_epochs:
                    settings["trainer"]["max_epochs"] = "auto"
                if self._budget.sets_stopping:
                    settings["early_stopping"] = "auto"
            if self._pretraining:
                settings["pretrain"] = self._pretraining.settings
        if self.recipe.align:
            settings["align"] = self.recipe.align.settings
        if self.cleaning:
            settings["clean"] = vars(self.cleaning)
        if weights := _checkpoints(settings["model"]):
            settings["pretrained"] = weights
        settings |= {name: code.digest for name, code in self.code.items()}
        if config.get("tune"):
            settings["tune"] = {**self._for_class("tune"), "search": config["model"].get("search")}
        return plain(settings)

    def with_model_settings(self, values: Mapping[str, Any]) -> "Job":
        template = copy.deepcopy(self.template)
        for name, value in values.items():
            if not keys.assign(template, f"model.{name}", value):
                raise keys.unknown_key(template, f"model.{name}")
        return replace(self, template=template, config=resolve(template))

    def with_preprocessing(self, values: Mapping[str, Any]) -> "Job":
        """The job with these keys of ``preprocess`` replaced, whoever had set them."""
        template = copy.deepcopy(self.template)
        template["preprocess"] |= literal(dict(values))
        return replace(self, template=template, config=resolve(template))

    def make_source(self) -> Source:
        given = self.objects.get("data")
        source = replace(given, **self._arguments("data")) if given else self.build("data", Source)
        if self.training_data is None:
            return source
        train = self.build("train_data", Source)
        return Paired(name=f"{train.name} to {source.name}", test=source, train=train)

    def make_protocol(self) -> Protocol:
        if given := self.objects.get("protocol"):
            changes = {key: item for key, item in self._arguments("protocol").items() if item != getattr(given, key)}
            return replace(given, **changes) if changes else given
        bare = splitter.is_splitter(declaring_class(self._section("protocol")))
        return self.build("protocol", Protocol, splitter.wrapped if bare else dict)

    def make_estimator(self, lightning: bool = False) -> Estimator:
        """The model as the runner fits it, which is without Lightning unless it needs that or ``lightning`` is set."""
        if "model" in self.objects:
            return self.objects["model"](**self._arguments("model"))
        # Layers that a constructor makes must start from the same weights in every process.
        with _seeded(self.config["seed"]) if self.trains else nullcontext():
            return self.build("model", Estimator, partial(buildable, lightning=lightning))

    def make_decoder(self) -> Estimator:
        """The model as its config names it. A shipped one is then a Lightning module."""
        return self.make_estimator(lightning=True)

    def make_logger(self) -> Any:
        """The job's ``Logger``, or ``None`` if the config names one of Lightning's, which each fold makes itself."""
        return None if self._logs_by_lightning else instantiate("logger", self._for_class("logger"))

    @property
    def _logs_by_lightning(self) -> bool:
        target = self._section("logger")["_target_"]
        return not target.startswith("mibci.") and lightning_package(locate(target)) is not None

    def make_training(self) -> Training:
        trainer = self._trainer
        if self.trains:
            loggers = [trainer.get("logger"), self._for_class("logger") if self._logs_by_lightning else None]
            loggers = [item for given in loggers for item in (given if isinstance(given, list) else [given]) if item]
            given = {key: value for key, value in trainer.items() if key not in self.objects.get("trainer", ())}
            trainer = instantiate("trainer", given | {"logger": as_partial(loggers)})
            trainer |= self.objects.get("trainer", {})
        if pretraining := self._pretraining:
            # The folds are known by their trials, and the fine-tuning comes afterwards.
            others = ("protocol", "protocol_code", "split_seed", "pretrain", "tune")
            identity = digest({name: value for name, value in self.settings.items() if name not in others})
            # No hash covers all that an object holds, so its weights serve only the job that made them.
            is_object = self.objects.keys() & {"model", "trainer"}
            pretraining = replace(pretraining, identity=secrets.token_hex() if is_object else identity)
        return Training(
            trainer=trainer,
            batch_size=self.config["batch_size"],
            early_stopping=self._early_stopping,
            budget=self._budget,
            pretraining=pretraining,
        )

    def build(self, section: str, kind: type, adapt: Callable[[dict[str, Any]], dict[str, Any]] = dict) -> Any:
        built = instantiate(section, adapt(self._for_class(section)))
        if not isinstance(built, kind):
            raise InputError(
                f"The {section} config makes a {type(built).__name__}, not a {kind.__module__}.{kind.__name__}.\n"
                "See docs/extending.md for how to wrap it."
            )
        return built

    def _section(self, name: str) -> dict[str, Any]:
        make_importable(self.config_folders)  # A launcher's worker has not composed the config itself.
        return self.config[name]

    def _for_class(self, section: str) -> dict[str, Any]:
        return keys.for_class(self._section(section))

    def _hashed(self, section: str) -> dict[str, Any]:
        node = with_stable_ids(self._for_class(section))
        own_id = vars(declared(self.config[section], Part)).get("part_id")
        # A shipped part keeps whichever released spelling the config has, since stored runs were hashed with that.
        return node | {"_target_": own_id} if own_id and not node["_target_"].startswith("mibci.") else node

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
        return EarlyStopping(**{key: value for key, value in rule.items() if value is not None})


def _trains(model: dict[str, Any]) -> bool:
    kind = declared(model, Estimator)
    return kind.trains or (kind.has_members and any(_trains(item["decoder"]) for item in model["members"].values()))


def _follows_budget(model: dict[str, Any]) -> bool:
    kind = declared(model, Estimator)
    if kind.has_members:
        return any(_follows_budget(item["decoder"]) for item in model["members"].values())
    return kind.follows_budget or is_plain_module(model)


def _checkpoints(node: Any) -> list[str]:
    """A hash of each folder or file of pretrained weights that a model's config names."""
    if not isinstance(node, dict):
        return []
    found = [mark for child in node.values() for mark in _checkpoints(child)]
    if node.get("pretrained") and (source := Path(str(node["pretrained"])).expanduser()).exists():
        paths = sorted(source.iterdir()) if source.is_dir() else [source, source.with_name("config.json")]
        found.append(digest([file_digest(path) for path in paths if path.is_file()])[:12])
    return found


def _seeded(seed: int) -> AbstractContextManager[None]:
    from mibci.models.deep.training import seeded

    return seeded(derive_seed(seed, "model"), on_cpu=True)
