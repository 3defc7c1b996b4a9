import pytest
from report.made_up import said, write_run

from mibci.report.commands import repeat_commands
from mibci.report.wording import p_value


def test_a_clear_winner_is_named_with_its_margin(tmp_path):
    write_run(tmp_path, "net", [18, 17, 19, 18, 17, 19, 18, 18])
    write_run(tmp_path, "lda", [14] * 8)
    text = said(tmp_path)
    assert text.startswith("net is significantly ahead of lda. The accuracy of net is 90.0%")
    assert "net is 20.0 points ahead of lda" in text
    assert "p = 0.008), and better for 8 of 8 subjects" in text
    assert "All saw 8–30 Hz on the same 3 channels" in text
    assert "no test can reach" not in text


def test_too_few_subjects_are_said_to_be_too_few(tmp_path):
    write_run(tmp_path, "net", [20, 19, 20, 19, 20])
    write_run(tmp_path, "lda", [10] * 5)
    assert "cannot tell it from lda" in said(tmp_path)
    assert "no test can reach p ≤ 0.05, however large the difference: that takes 6 subjects" in said(tmp_path)


def test_scores_at_chance_have_no_leader(tmp_path):
    write_run(tmp_path, "net", [11, 10, 12, 9])
    write_run(tmp_path, "lda", [10, 10, 9, 11])
    assert said(tmp_path).startswith("No model is shown to beat chance")


def test_a_leader_that_varies_does_not_put_a_steady_model_at_chance(tmp_path):
    write_run(tmp_path, "net", [20, 10, 20])
    write_run(tmp_path, "lda", [16, 16, 15])
    assert said(tmp_path).startswith("net leads, but")


def test_different_bands_and_channels_are_part_of_the_answer(tmp_path):
    write_run(tmp_path, "net", [18, 17], config={"preprocess": {"band": [0.5, 40]}}, channels=["Fp1", "Fp2", "F7"])
    write_run(tmp_path, "lda", [14, 15])
    assert "different bands: 0.5–40 Hz for net; 8–30 Hz for lda" in said(tmp_path)
    assert "3 channels (Fp1, Fp2, F7) for net; 3 channels (C3, Cz, C4) for lda" in said(tmp_path)


def test_use_of_the_test_subjects_data_is_part_of_the_answer(tmp_path):
    write_run(tmp_path, "aligned", [18, 17], test_data_used="unlabelled trials")
    write_run(tmp_path, "plain", [14, 15])
    assert "aligned used data of the test subjects" in said(tmp_path)
    assert "aligned adapted to each test subject, using: unlabelled trials" in said(tmp_path)


@pytest.mark.parametrize(("p", "text"), [(0.0502, "0.051"), (0.05, "0.050"), (0.00002, "<0.001"), (1.0, "1.000")])
def test_rounding_never_carries_a_p_across_the_line(p, text):
    assert p_value(p) == text


def test_a_full_grid_of_runs_is_repeated_by_one_sweep():
    lines = [f"mibci run 'data.root=a b' model={m} 'band={b}'" for m in ("x", "y") for b in ("[8,30]", "[1,40]")]
    assert repeat_commands(lines * 2) == ["mibci run -m 'data.root=a b' model=x,y 'band=[1,40],[8,30]'"]
    assert repeat_commands(lines[:3]) == lines[:3]
    commas = ["mibci run data.root=a,b", "mibci run data.root=c"]
    assert repeat_commands(commas) == commas
