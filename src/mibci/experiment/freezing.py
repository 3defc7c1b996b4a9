"""From a fitted decoder to a model that needs none of its training data."""

from dataclasses import replace

from mibci.data.datamodule import TrialDataModule
from mibci.data.dataset import Dataset
from mibci.data.views import AnyView, Bank
from mibci.errors import InputError
from mibci.models import Decoder
from mibci.models.portable import Model


def freeze(decoder: Decoder, data: TrialDataModule, dataset: Dataset) -> Model:
    trials = next(piece.trials for piece in dataset.pieces if piece.trials.trial)
    return Model(
        parts=tuple(replace(part, view=_spelt_out(part.view, dataset)) for part in decoder.portable(data)),
        classes=dataset.classes,
        tmin=trials.tmin,
        seconds=trials.seconds,
        include_end=trials.include_end,
        abstains=decoder.abstains,
    )


def _spelt_out(view: AnyView, dataset: Dataset) -> AnyView:
    """The view with the channels, rate and average reference that it had here, whatever a new recording has."""
    if isinstance(view, Bank):
        return replace(view, view=_spelt_out(view.view, dataset))  # type: ignore[arg-type]
    layout, reference = dataset.layout(view.recipe), view.recipe.reference
    if reference == "average":
        reference, *others = {piece.eeg for piece in dataset.pieces if piece.trials.trial}
        if others:
            raise InputError(
                "preprocess.reference=average is over different channels in different recordings.\n"
                "Name the reference channels, or leave out the others with data.exclude."
            )
    return replace(view, recipe=replace(view.recipe, channels=layout.channels, sfreq=layout.sfreq, reference=reference))
