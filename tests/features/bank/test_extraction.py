import numpy as np
import pytest

from mibci.data.channels import scalp_order
from mibci.data.datasets.seed import CHANNELS
from mibci.data.trials import Layout
from mibci.errors import InputError
from mibci.features.bank import BankFeatures, FeatureBank
from mibci.features.bank.extraction import tally

EVERYTHING = FeatureBank(families="all")
FOUR = ("F3", "F4", "P3", "P4")
LEFT = "Fp1 AF3 F7 F5 F3 F1 FT7 FC5 FC3 FC1 T7 C5 C3 C1 TP7 CP5 CP3 CP1 P7 P5 P3 P1 PO7 PO5 PO3 CB1 O1"


def noise(*shape):
    return 10 * np.random.default_rng(0).standard_normal(shape)


def remarks(channels, sfreq, n_times, bank=EVERYTHING):
    return " ".join(bank.check(Layout(channels, sfreq, n_times, 0, ("a", "b"))))


@pytest.mark.parametrize("channels", [CHANNELS, scalp_order(CHANNELS)])
def test_seeds_montage_gives_16460_named_columns(channels):
    columns = FeatureBank().columns(channels, 200, 37000)
    assert columns["name"].nunique() == len(columns) == 16460
    sizes = columns.groupby("family", sort=False).size()
    assert sizes.tolist() == [434, 124, 62, 620, 9238, 3720, 310, 186, 1116, 300, 350]
    pairs = set(columns.query("other != ''")[["channel", "other"]].itertuples(index=False, name=None))
    assert len(pairs) == 50
    assert {(name, name[:-1] + str(int(name[-1]) + 1)) for name in LEFT.split()} < pairs
    assert {("AF3", "CB1"), ("Fpz", "Oz"), ("FT8", "TP8")} < pairs
    assert remarks(channels, 200, 37000) == ""
    assert len(EVERYTHING.columns(channels, 200, 37000)) == 16460 + 62 * 5


def test_changing_a_channel_changes_just_the_columns_that_name_it():
    trials = noise(2, 4, 600)
    changed = trials.copy()
    changed[1, 2] = trials[0, 0].cumsum()
    before, after = (EVERYTHING(x, 200, FOUR) for x in (trials, changed))
    columns = EVERYTHING.columns(FOUR, 200, 600)
    np.testing.assert_array_equal(before[0], after[0])
    np.testing.assert_array_equal(before[1] != after[1], (columns["channel"] == "P3") | (columns["other"] == "P3"))


def test_a_trial_has_the_same_features_alone_and_among_others():
    trials = noise(30, 4, 600)  # More than one batch.
    np.testing.assert_allclose(EVERYTHING(trials, 200, FOUR)[-1:], EVERYTHING(trials[-1:], 200, FOUR), rtol=1e-10)


@pytest.mark.parametrize(
    ("channels", "sfreq", "n_times", "said", "absent"),
    [
        (FOUR, 50, 500, "gamma band is left out", "stft:mean:gamma"),
        (FOUR, 100, 500, "gamma band ends at the Nyquist", "51-53Hz"),
        (FOUR, 256, 256, "holds one window", "bicoherence|variance|nonstationarity"),
        (FOUR, 160, 80, "shorter than the window", "dwt_bior:energy:delta"),
        (("a", "b"), 250.3, 800, "no left-right asymmetry", "asymmetry"),
        (("C3",), 1000, 2000, "has none of the 23", "asymmetry"),
    ],
)
def test_other_trials_get_what_they_support_and_are_told(channels, sfreq, n_times, said, absent):
    columns = EVERYTHING.columns(channels, sfreq, n_times)
    values = EVERYTHING(noise(3, len(channels), n_times), sfreq, channels)
    assert values.shape == (3, len(columns))
    assert np.isfinite(values).all()
    assert np.ptp(values[:, columns["family"] != "hilbert_huang"], axis=0).any()
    assert said in remarks(channels, sfreq, n_times)
    assert not columns["name"].str.contains(absent).any()


@pytest.mark.parametrize("level", [0, 4200.1])
def test_a_flat_channel_gives_finite_features(level):
    trials = noise(1, 4, 600)
    trials[0, 1] = level
    assert np.isfinite(EVERYTHING(trials, 200, FOUR)).all()


def test_a_clip_played_twice_has_the_same_features():
    clip = noise(1, 2, 8000)
    single, double = (EVERYTHING(x, 200, ("C3", "Cz"))[0] for x in (clip, np.tile(clip, 2)))
    names = EVERYTHING.columns(("C3", "Cz"), 200, 8000)["name"]
    assert names[~np.isclose(single, double, rtol=0.25)].tolist() == []


@pytest.mark.parametrize(
    ("settings", "said"),
    [
        ({"families": ["sftf"]}, "Did you mean stft"),
        ({"families": []}, "families is empty"),
        ({"bands": {"alpha": [12, 8]}}, "lower edge first"),
        ({"bands": "alpha"}, "edges in Hz"),
        ({"bands": {"low_alpha": [8, 10]}}, "low_alpha twice"),
        ({"left_right": [["F3", "C4"]]}, "has no channel C4"),
        ({"left_right": ["F3", "F4"]}, "pairs of electrodes"),
        ({"nfft": 100}, "less than the 200 samples"),
        ({"window": 0.01}, "needs 8 samples"),
        ({"stft_bins": [1, 2]}, "a start, an end and a width"),
        ({"families": "nonstationarity", "window": 5}, "give no feature"),
    ],
)
def test_a_bad_setting_is_explained(settings, said):
    with pytest.raises(InputError, match=said):
        FeatureBank(**settings).columns(FOUR, 200, 600)


def test_the_transformer_names_its_columns():
    trials = noise(2, 4, 600)
    step = BankFeatures(FeatureBank(families="statistics"), 200, FOUR).set_output(transform="pandas")
    np.testing.assert_allclose(step.fit_transform(trials)["statistics:std:P3"], trials[:, 2].std(axis=1))


def test_a_column_of_two_electrodes_or_bands_counts_half_for_each():
    columns = FeatureBank(families=["hjorth", "hos", "rational_asymmetry"]).columns(("C3", "C4"), 200, 600)
    kept = ["hjorth:mobility:C3", "hos:bispectrum:alpha+beta:C3", "rational_asymmetry:ratio:alpha:C3-C4"]
    found = tally(columns, np.flatnonzero(columns["name"].isin(kept)))
    assert found["family"] == {"hjorth": [1, 4], "hos": [1, 120], "rational_asymmetry": [1, 6]}
    assert found["electrode"] == {"C3": [2.5, 65], "C4": [0.5, 65]}
    assert (found["band"]["alpha"], found["band"]["beta"], found["band"]["low_alpha"]) == ([1.5, 25], [0.5, 25], [0, 1])
