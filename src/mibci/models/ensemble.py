"""The model that averages other models' probabilities."""

import copy
from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mibci.data.fold import FoldData
from mibci.data.preprocessing import Preprocessing
from mibci.data.trials import Layout
from mibci.data.views import AnyView
from mibci.errors import check_positive
from mibci.models.base import Estimator, Training
from mibci.models.frozen.model import FrozenPart
from mibci.models.methods import stages_of, steps_text, training_text
from mibci.parts import Settings
from mibci.storage.digest import derive_seed
from mibci.wording import arguments_text


class EnsembleEstimator(Estimator):
    """An ensemble: the weighted mean of other models' probabilities.

    Each member is fitted on the same fold with a seed of its own, so one network may be named several times.

    Parameters
    ----------
    members : mapping of str to mapping
        By name, each member's ``decoder``, its ``preprocess`` settings, and its ``weight``, by default 1. A config
        lists models by name, or as maps such as ``{model: eegnet, lr: 0.001, weight: 2}``.
    """

    part_id = "mibci.models.EnsembleDecoder"
    trains = False
    has_members = True

    def __init__(self, members: Mapping[str, Mapping[str, Any]]) -> None:
        super().__init__()
        self._members = {name: dict(member) for name, member in members.items()}
        self._weights = [
            check_positive(f"model.members.{name}.weight", m.get("weight", 1)) for name, m in members.items()
        ]
        self._note_test_data()
        self.trains = any(member["decoder"].trains for member in members.values())
        self.follows_budget = any(member["decoder"].follows_budget for member in members.values())

    @classmethod
    def methods_text(cls, arguments: Settings, run: Settings) -> str:
        if "members" not in arguments:
            return super().methods_text(arguments, run)
        members = ". ".join(f"{name}: {_member_text(member, run)}" for name, member in arguments["members"].items())
        return f"averaged the probabilities of these members. {members}. {training_text({}, run)}".strip()

    def parts(self, recipe: Preprocessing) -> list[tuple[Estimator, Preprocessing]]:
        return [
            part
            for member in self._members.values()
            for part in member["decoder"].parts(
                Preprocessing(**member["preprocess"], align=recipe.align, clean=recipe.clean)
            )
        ]

    def views(self, recipe: Preprocessing) -> tuple[AnyView, ...]:
        return tuple(view for decoder, own in self.parts(recipe) for view in decoder.views(own))

    def check(self, layout: Layout) -> list[str]:
        return []  # Each of ``parts`` is checked on its own layout.

    def fit(self, data: FoldData, training: Training) -> None:
        for name, member in self._members.items():
            # Callbacks keep state, so each member gets its own, and a folder of its own.
            own = copy.deepcopy(replace(training, output=None))
            if own.pretraining:
                own = replace(own, pretraining=replace(own.pretraining, member=name))
            if output := training.output:
                folder = output.folder.with_name(f"{output.folder.name}-{name}")
                own = replace(own, output=replace(output, folder=folder, on_epoch=None))
            member["decoder"].fit(self._data_for(name, data), own)
        self._note_test_data()

    def _note_test_data(self) -> None:
        used = dict.fromkeys(member["decoder"].test_data_used for member in self._members.values())
        self.test_data_used = "; ".join(use for use in used if use != "none") or "none"

    def predict_proba(self, data: FoldData) -> np.ndarray:
        each = [member["decoder"].predict_proba(self._data_for(name, data)) for name, member in self._members.items()]
        return np.average(each, axis=0, weights=self._weights)

    def portable(self, data: FoldData) -> list[FrozenPart]:
        return [
            replace(part, weight=part.weight * weight)
            for (name, member), weight in zip(self._members.items(), self._weights, strict=True)
            for part in member["decoder"].portable(self._data_for(name, data))
        ]

    def _data_for(self, name: str, data: FoldData) -> FoldData:
        recipe = Preprocessing(**self._members[name]["preprocess"], align=data.recipe.align, clean=data.recipe.clean)
        return data.variant(recipe, derive_seed(data.seed, name), self._members[name]["decoder"].data_class)


def _member_text(member: Settings, run: Settings) -> str:
    decoder = member["decoder"]
    own = {key: value for key, value in decoder.items() if key not in ("steps", "network")}
    own |= {key: value for key, value in member["preprocess"].items() if value} | {"weight": member.get("weight", 1)}
    return f"{steps_text(stages_of(decoder), run)}; {arguments_text(own, run['parts']['steps'])}"
