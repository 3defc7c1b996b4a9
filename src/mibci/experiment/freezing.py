"""From a fitted decoder to a model that needs none of its training data."""

from dataclasses import replace

from mibci.data.dataset import Dataset
from mibci.data.fold import Fold, FoldData
from mibci.data.views import AnyView, Bank
from mibci.errors import InputError
from mibci.models.base import Estimator
from mibci.models.frozen.model import FrozenModel


def freeze(decoder: Estimator, data: FoldData, dataset: Dataset) -> FrozenModel:
    """The fitted model, with its window and preprocessing spelt out."""
    trials = next(piece.trials for piece in dataset.pieces if piece.trials.trial)
    return FrozenModel(
        parts=tuple(replace(part, view=_spelt_out(part.view, dataset, data.fold)) for part in decoder.portable(data)),
        classes=dataset.classes,
        tmin=trials.tmin,
        seconds=trials.seconds,
        include_end=trials.include_end,
        abstains=decoder.abstains,
    )


def _spelt_out(view: AnyView, dataset: Dataset, fold: Fold) -> AnyView:
    """The view with the channels, rate and average reference that it had here, whatever a new recording has."""
    if isinstance(view, Bank):
        return replace(view, view=_spelt_out(view.view, dataset, fold))  # type: ignore[arg-type]
    layout, reference = dataset.layout(view.recipe), view.recipe.reference
    if reference == "average":
        reference, *others = {piece.eeg for piece in dataset.pieces if piece.trials.trial}
        if others:
            raise InputError(
                "preprocess.reference=average is over different channels in different recordings.\n"
                "Name the reference channels, or leave out the others with data.exclude."
            )
    recipe = replace(view.recipe, channels=layout.channels, sfreq=layout.sfreq, reference=reference)
    if recipe.clean:
        from mibci.experiment.cleaning import frozen

        recipe = replace(recipe, clean=frozen(recipe, dataset, fold))
    return replace(view, recipe=recipe)
