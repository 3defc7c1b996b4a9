"""An ensemble names its members. Here each name is replaced by that model's own config."""

import copy
from typing import Any

from mibci.errors import InputError
from mibci.experiment.config import keys
from mibci.experiment.config.catalog import Catalog
from mibci.experiment.config.objects import literal, resolve

ENSEMBLE = "mibci.models.EnsembleDecoder"
_EXAMPLE = "as in 'model.members=[csp_lda,eegnet]' or 'model.members=[csp_lda,{model:eegnet,lr:0.001,weight:2}]'"


def fill_members(template: dict[str, Any], catalog: Catalog) -> None:
    """A member is a model's name, or a map of ``model``, ``weight`` and any of that model's keys."""
    section = template["model"]
    if not isinstance(section, dict) or section.get("_target_") != ENSEMBLE:
        return
    declared = resolve(template)["model"].get("members")
    if not isinstance(declared, list) or not declared:
        raise InputError(f"model.members must list some models.\nWrite it {_EXAMPLE}.")
    members: dict[str, Any] = {}
    for item in declared:
        changes = dict(item) if isinstance(item, dict) else {"model": item}
        model, weight = changes.pop("model", None), changes.pop("weight", 1)
        if model is None:
            raise InputError(f"The member {item} names no model.\nWrite it {_EXAMPLE}.")
        names = (f"{model}_{number}" if number > 1 else str(model) for number in range(1, len(declared) + 1))
        members[next(name for name in names if name not in members)] = {
            **_member(template, catalog, str(model), changes),
            "weight": weight,
        }
    section["members"] = literal(members)
    # The ensemble's own band is what its members see between them. The report and the audit go by it.
    lows, highs = zip(*(member["preprocess"]["band"] or (None, None) for member in members.values()), strict=True)
    section["preprocess"] = {"band": [min(lows) if all(lows) else None, max(highs) if all(highs) else None]}


def _member(template: dict[str, Any], catalog: Catalog, model: str, changes: dict[str, Any]) -> dict[str, Any]:
    own = {**copy.deepcopy(template), "model": catalog.compose({"model": model}).config["model"]}
    if own["model"].get("_target_") == ENSEMBLE:
        raise InputError(f"The member {model} is an ensemble itself.\nList its members instead.")
    for key, value in changes.items():
        if not keys.assign(own, f"model.{key}", literal(value)):
            raise InputError(f"In the member {model}, {keys.unknown_key(own, f'model.{key}')}")
    config = resolve(own)
    return {"decoder": keys.for_class(config["model"]), "preprocess": keys.hashed_recipe(config["preprocess"])}
