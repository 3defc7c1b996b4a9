"""Settings that no machine could honour are refused before anything is allocated."""

import pytest


@pytest.mark.parametrize(
    "overrides",
    [
        "preprocess.sfreq=128000000",
        "preprocess.sfreq=0.001 preprocess.band=null",
        "preprocess.order=400",
        "preprocess.band=[1e-30,1e-29]",
        "data.n_trials=10000000",
        "data.n_subjects=1000000000",
        "data.sfreq=1e12",
        "data.tmax=1e30",
        "data.tmax=1e9 data.window=1",
        "data.n_trials=10000000 data=simulated_erp",
        "data.n_blocks=10000000 data=simulated_ssvep",
    ],
)
def test_an_absurd_setting_is_refused_by_name(cli, overrides):
    words = overrides.split()
    result = cli("run", *words, *([] if "data=" in overrides else ["data=simulated"]), "model=csp_lda", "out=o")
    assert result.status == 2
    assert words[0].partition("=")[0] in result.err
