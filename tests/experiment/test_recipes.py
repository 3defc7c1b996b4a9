from studies import job, run_folders, stored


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
