"""The decoder that averages other decoders' probabilities."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np

from mibci.data.datamodule import Batch, TrialDataModule
from mibci.data.preprocessing import Recipe
from mibci.data.trials import Layout
from mibci.data.views import AnyView
from mibci.errors import check_positive
from mibci.models.decoder import Decoder, WholeFoldDecoder
from mibci.models.portable import Part
from mibci.models.training import Training
from mibci.storage.digest import derive_seed


class EnsembleDecoder(WholeFoldDecoder):
    """members: by name, each a ``decoder``, its ``preprocess`` settings, and its ``weight``.

    Each member is fitted on the same fold with a seed of its own, so one network may be named several times.
    """

    def __init__(self, members: Mapping[str, Mapping[str, Any]]) -> None:
        super().__init__()
        self._members = {name: dict(member) for name, member in members.items()}
        self._weights = [
            check_positive(f"model.members.{name}.weight", m.get("weight", 1)) for name, m in members.items()
        ]
        used = dict.fromkeys(member["decoder"].test_data_used for member in members.values())
        self.test_data_used = "; ".join(use for use in used if use != "none") or "none"

    def parts(self, recipe: Recipe) -> list[tuple[Decoder, Recipe]]:
        return [
            part
            for member in self._members.values()
            for part in member["decoder"].parts(Recipe(**member["preprocess"], align=recipe.align))
        ]

    def views(self, recipe: Recipe) -> tuple[AnyView, ...]:
        return tuple(view for decoder, own in self.parts(recipe) for view in decoder.views(own))

    def check(self, layout: Layout) -> list[str]:
        return []  # Each of ``parts`` is checked on its own layout.

    def learn(self, data: TrialDataModule, training: Training) -> None:
        for name, member in self._members.items():
            member["decoder"].learn(self._data_for(name, data), training)

    def decode(self, data: TrialDataModule) -> np.ndarray:
        each = [member["decoder"].decode(self._data_for(name, data)) for name, member in self._members.items()]
        return np.average(each, axis=0, weights=self._weights)

    def portable(self, data: TrialDataModule) -> list[Part]:
        return [
            replace(part, weight=part.weight * weight)
            for (name, member), weight in zip(self._members.items(), self._weights, strict=True)
            for part in member["decoder"].portable(self._data_for(name, data))
        ]

    def _data_for(self, name: str, data: TrialDataModule) -> TrialDataModule:
        recipe = Recipe(**self._members[name]["preprocess"], align=data.recipe.align)
        return data.variant(recipe, derive_seed(data.seed, name))

    def training_step(self, batch: Batch, *_: Any) -> None:
        data = self.attached_data
        self.learn(data, Training(trainer={"max_epochs": self.trainer.max_epochs}, batch_size=data.batch_size))
        self.trainer.should_stop = True
