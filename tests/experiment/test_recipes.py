import numpy as np
from studies import job, run_folders, stored

from mibci.data.preprocessing import cut_trials
from mibci.data.recording import Recording


def test_the_recipes_for_imagery_see_nothing_below_8_hz():
    for name in ("best_cross", "best_calibrated"):
        chosen = job(f"experiment={name}")
        assert min(recipe.band[0] for _, recipe in chosen.make_decoder().parts(chosen.recipe)) >= 8


def test_the_wide_band_recipe_comes_with_the_eye_finding_and_declares_its_alignment(cli, real_data):
    settings = (f"data.root={real_data}/eegmmidb", "data.subjects=[1,2,3,4]", "out=o")
    assert "audit (eye_movement)" in cli("run", "experiment=best_wideband", *settings).err
    assert set(stored("o")["test_data_used"]) == {"unlabelled trials (euclidean alignment per session)"}
    assert cli("report", "o").status == 0
    assert "The eyes probably move with the class" in (run_folders("o")[0].parents[1] / "report.html").read_text()


def test_nothing_outside_the_sensorimotor_input_reaches_the_recipe_for_imagery():
    chosen = job("experiment=best_imagery")
    recipe, data = chosen.recipe, chosen.config["data"]
    assert (data["tmin"], data["tmax"], len(recipe.channels)) == (1, 4, 21)
    assert 8 <= recipe.band[0] < recipe.band[1] <= 30
    signal = np.random.default_rng(0).standard_normal((21, 960))
    cued = signal + 1000 * (np.arange(960) < 160)
    quiet, loud = (
        cut_trials(Recording(x, 160, recipe.channels), recipe, np.array([160]), 480, "") for x in (signal, cued)
    )
    np.testing.assert_array_equal(quiet, loud)
