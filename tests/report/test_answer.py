import math

import numpy as np
import pytest
from report.made_up import results, said, trials, write_run
from scipy import stats
from statsmodels.stats.power import TTestPower

from mibci.report.text.cautions import cautions
from mibci.report.text.methods import repeat_commands
from mibci.wording import p_value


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


@pytest.mark.parametrize(("part", "name"), [("data", "lab"), ("protocol", "within_subject"), ("model", "net")])
def test_a_part_that_is_for_comparison_only_gets_one_caution(tmp_path, part, name):
    for n_filters in (4, 6):
        write_run(tmp_path, "net", [18, 17], config={"model": {"n_filters": n_filters}})
    found = results(tmp_path)
    assert "For comparison only" not in [caution.title for caution in cautions(found, [])]
    for entry in found.entries:
        entry.parts[part]["comparison_only"] = True
    (caution,) = [caution for caution in cautions(found, []) if caution.title == "For comparison only"]
    assert caution.level == "warning"
    assert caution.text.startswith(f"Scores with {name} are only there to be set beside others.")


def test_pooled_folds_get_their_own_caution_and_no_second_one(tmp_path):
    write_run(tmp_path, "net", [18, 17], protocol="pooled", config={"protocol": {"_target_": "mibci.protocols.Pooled"}})
    titles = [caution.title for caution in cautions(results(tmp_path), [])]
    assert "Pooled folds" in titles
    assert "For comparison only" not in titles


def test_two_subjects_above_chance_are_said_to_be_and_to_be_too_few_for_more(tmp_path):
    write_run(tmp_path, "cca", [trials(40, 40, 4), trials(20, 40, 4)], classes=list("abcd"))
    text = said(tmp_path)
    assert "or up to 32.5% by chance. These 2 subjects are above chance on average, and each subject is" in text
    assert (
        "too few, or differ too much, to speak for people in general: the interval over subjects includes 25.0%" in text
    )
    assert "not clearly above chance" not in text


@pytest.mark.parametrize(
    ("right", "expected"),
    [
        ([16, 14, 17, 18], "3 of them are above chance individually. The interval over subjects puts the average of"),
        ([11, 11, 11, 11], "or up to 58.8% by chance, so this is not clearly above chance."),
    ],
)
def test_these_subjects_and_people_in_general_are_judged_apart(tmp_path, right, expected):
    write_run(tmp_path, "lda", right)
    assert expected in said(tmp_path)


def test_a_pair_that_is_not_told_apart_gets_what_is_ruled_out_and_the_subjects_needed(tmp_path):
    gains = np.array([3, -1, 2, 0, 1, -2, 2, 1])
    write_run(tmp_path, "net", list(14 + gains))
    write_run(tmp_path, "lda", [14] * 8)
    low, high = stats.ttest_1samp(5 * gains, 0).confidence_interval()
    needed = math.ceil(TTestPower().solve_power(gains.mean() / gains.std(ddof=1), alpha=0.05, power=0.8))
    text = said(tmp_path)
    assert f"rules out a lead of more than {high:.1f} points for net, or of more than {-low:.1f} points for lda" in text
    assert f"about {needed} subjects would show it with 80% power" in text
    (pair,) = results(tmp_path).sample_sizes.itertuples()
    assert (pair.subjects_needed, pair.subjects_needed_high, pair.ruled_out) == pytest.approx(
        (needed, math.inf, high / 100)
    )


def test_scores_without_a_spread_rule_out_nothing(tmp_path):
    for model in ("lda", "net"):
        write_run(tmp_path, model, [14, 15, 16])
    assert "rules out" not in said(tmp_path)
    assert results(tmp_path).sample_sizes.empty
