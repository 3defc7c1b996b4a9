import numpy as np
import pytest
from audit.planted import LEAKY, finding_of, recording, two_subjects, with_effect


def marked(seed, labels):
    """A recording that can be recognised by its channels' gains."""
    rec = recording(seed, labels)
    rec.signal[:] *= np.random.default_rng(seed).lognormal(0, 0.5, (8, 1))
    return rec


def test_an_honest_pipeline_falls_to_chance_and_a_real_effect_gets_the_smallest_p():
    study = two_subjects(lambda seed: with_effect(recording(seed)))
    finding = finding_of("shuffled_labels", study, "protocol=cross_run", "audit.permutations=19")
    assert finding.severity == "ok"
    assert finding.values["p"] == finding.values["smallest_p"] == 1 / 20
    assert finding.values["permuted"] == pytest.approx(0.5, abs=0.05)


def test_noise_gets_no_small_p():
    assert (
        finding_of("shuffled_labels", two_subjects(), "protocol=cross_run", "audit.permutations=19").values["p"] > 0.05
    )


@pytest.mark.parametrize(("protocol", "severity"), [("within_subject", "error"), ("cross_run", "ok")])
def test_classes_given_to_whole_runs_are_permuted_as_whole_runs(protocol, severity):
    study = {f"1/1/{run}": marked(run, "ab"[run % 2] * 12) for run in range(6)}
    finding = finding_of("shuffled_labels", study, f"protocol={protocol}", "audit.permutations=9")
    assert finding.severity == severity
    assert "among runs" in finding.message


def test_a_protocol_that_divides_subjects_of_one_class_scores_on_permuted_labels():
    study = {f"{subject}/1/1": marked(subject, "ab"[subject % 2] * 12) for subject in range(6)}
    finding = finding_of("shuffled_labels", study, *LEAKY, "audit.permutations=5")
    assert finding.severity == "error"
    assert finding.values["permuted"] > 0.8


def test_a_network_gets_few_permutations_and_says_what_they_allow():
    overrides = ("model=eegnet", "trainer.max_epochs=1", "audit.folds=1")
    finding = finding_of("shuffled_labels", two_subjects(), *overrides)
    assert "4 permutations on 1 of 10 folds, which allow no p below 0.200" in finding.message
