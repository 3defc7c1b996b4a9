"""The SSVEP decoders' defaults on real EEG, against what other software scores on the same trials."""

import pytest
from studies import stored


def accuracy(cli, *settings):
    assert cli("run", *settings, "model.sweep=false", "workers=1", "out=o").status == 0
    table = stored("o", "predictions")
    return (table["y_true"] == table["y_pred"]).groupby(table["subject"]).mean().mean()


@pytest.mark.parametrize(
    ("model", "rest", "least"),
    [("cca", False, 0.805 - 0.02), ("fbcca", False, 0.885 - 0.02), ("ssvep_ts", False, 0.92), ("ssvep_ts", True, 0.82)],
)
def test_the_exoskeleton_set_with_sessions_held_out(model, rest, least, real_data, cli):
    data = ("data=ssvep_exo", f"data.root={real_data}/ssvep_exo", f"data.rest={rest}")
    assert accuracy(cli, *data, f"model={model}", "protocol=cross_session") >= least


@pytest.mark.parametrize(
    "data",
    [
        ["data=muse_ssvep"],
        [
            *("data=files", "data.events={1:fast,2:slow}", "data.frequencies={fast:30,slow:20}"),
            *("data.tmin=1", "data.tmax=3", "preprocess.channels=[TP9,AF7,AF8,TP10,Right AUX]"),
        ],
    ],
)
def test_cca_on_the_muse_recordings(data, real_data, cli):
    assert accuracy(cli, *data, f"data.root={real_data}/muse_ssvep", "model=cca") >= 0.984 - 0.02


def test_the_muses_extra_electrode_is_pointed_out(real_data, cli):
    data = ("data=files", f"data.root={real_data}/muse_ssvep", "data.events={1:30Hz,2:20Hz}")
    outcome = cli("run", *data, "model=cca", "model.sweep=false", "workers=1", "out=o")
    assert "'preprocess.channels=[AF7,AF8,TP9,TP10,Right AUX]'" in " ".join(outcome.err.split())
