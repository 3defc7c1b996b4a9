import numpy as np
import pytest
from scipy.linalg import eigh
from scipy.stats import multivariate_normal

from mibci.models.ssvep.classifiers import EnsembleTRCA, LabelRegression, task_related_filter
from mibci.models.ssvep.harmonic_tangent import log_ratio


def test_the_labels_are_regressed_on_the_component_scores():
    fitted = LabelRegression().fit(np.array([[-2.0], [-1], [1], [2]]), np.array(list("AABB")))
    np.testing.assert_allclose(fitted.weights_, [[-0.3, 0.3]])


def test_the_task_related_filter_solves_the_papers_eigenproblem():
    rng = np.random.default_rng(0)
    trials = rng.standard_normal((6, 4, 100)) + rng.standard_normal((4, 1)) * np.sin(np.arange(100))
    between = sum(a @ b.T for i, a in enumerate(trials) for j, b in enumerate(trials) if i != j)
    expected = eigh(between, np.hstack(trials) @ np.hstack(trials).T / 600)[1][:, -1]
    found = task_related_filter(trials)
    np.testing.assert_allclose(found * np.sign(found @ expected), expected)


def test_trca_tells_apart_targets_that_differ_only_in_phase():
    rng, labels = np.random.default_rng(0), np.arange(40) % 4
    waves = np.sin(0.5 * np.arange(200) + labels[:, None] * np.pi / 2)
    x = rng.standard_normal((40, 1, 3, 200)) + waves[:, None, None] * np.array([[1], [-0.5], [0]])
    assert EnsembleTRCA().fit(x[:20], labels[:20]).similarities(x[20:]).argmax(axis=1).tolist() == labels[20:].tolist()


def test_the_ratio_is_that_of_two_gaussians_for_a_lines_real_and_imaginary_parts():
    a, b, parts = np.random.default_rng(0).standard_normal((3, 3, 3))
    noise, response, parts = a @ a.T, b @ b.T, parts[:2]
    watched, idle = (multivariate_normal(cov=cov / 2).logpdf(parts).sum() for cov in (noise + response, noise))
    assert log_ratio(parts.T @ parts, noise, response) == pytest.approx(watched - idle)
