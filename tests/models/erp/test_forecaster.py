import numpy as np
import pytest
import torch
from scipy.optimize import rosen, rosen_der

from mibci.data.trials import Layout
from mibci.errors import InputError
from mibci.models.decisions import ABSTAINED
from mibci.models.erp import delay_networks, forecaster
from mibci.models.erp.delay_networks import BatchedLBFGS, Examples
from mibci.models.erp.forecaster import Forecaster, closest, forecast

LAYOUT, SIZES = Layout(("Cz", "Pz"), 1000.0, 60, 0.0, ("a", "b")), [6, 5, 4]
Y = np.repeat([0, 1], 8)


def waves(seed=0):
    """Each class has its own period, and each subject and channel their own phase."""
    phases = np.random.default_rng(seed).uniform(0, 2 * np.pi, (16, 2, 1))
    return 40 + 10 * np.sin(2 * np.pi * np.arange(60) / np.where(Y, 9, 14)[:, None, None] + phases)


def small(**settings):
    return Forecaster(**{"windows": {"P": [0, 29]}, "n_inputs": 10, "hidden": [8], "layout": LAYOUT, **settings})


def test_the_forecast_rule_as_worked_by_hand():
    steps = (lambda latest: latest[..., -1] + 1, lambda latest: latest[..., -1])
    forecasts = np.array([forecast(step, np.array([1.0, 2.0]), 2) for step in steps])
    errors, winner = closest(forecasts, np.array([3, 5]))
    assert (errors.tolist(), winner) == ([0.5, 5], 0)
    assert closest(forecasts[[0, 0]], np.array([3, 5]))[1] == ABSTAINED
    assert closest(forecasts * [[1], [np.nan]], np.array([3, 5]))[1] == ABSTAINED


def test_examples_slide_by_one_within_each_subject():
    examples = Examples.of(np.array([[[1, 2, 3, 4]], [[np.nan] * 4], [[5, 6, 7, 8]]]), 2)
    used = examples.shares[0] > 0
    assert examples.inputs[0].T[used].tolist() == [[1, 2], [2, 3], [5, 6], [6, 7]]
    assert (examples.targets[0, used].tolist(), examples.shares[0, used].tolist()) == ([3, 4, 7, 8], [0.25] * 4)


def test_each_network_of_a_batch_has_torchs_loss_and_gradient():
    rng = np.random.default_rng(0)
    examples = Examples.of(rng.standard_normal((4, 3, 20)), SIZES[0])
    parameters = delay_networks.initial(SIZES, 3, rng) + np.float32(0.1)
    losses, gradients = delay_networks.loss_and_gradient(parameters, SIZES, examples)
    nn = torch.nn
    for index in range(3):
        network = nn.Sequential(nn.Linear(6, 5), nn.Tanh(), nn.Linear(5, 4), nn.Tanh(), nn.Linear(4, 1))
        nn.utils.vector_to_parameters(torch.tensor(parameters[index]), network.parameters())
        output = network(torch.tensor(examples.inputs[index].T))[:, 0]
        loss = nn.functional.mse_loss(output, torch.tensor(examples.targets[index]))
        expected = torch.cat([part.ravel() for part in torch.autograd.grad(loss, list(network.parameters()))])
        assert losses[index] == pytest.approx(loss.item(), rel=1e-5)
        np.testing.assert_allclose(gradients[index], expected, atol=1e-5)


def test_lbfgs_solves_each_problem_as_if_it_were_alone():
    def objective(x, problems):
        return rosen(x.T), np.array([rosen_der(row) for row in x])

    starts = np.array([[0.0, 0.0], [2, -1], [0.5, 3]])
    together, alone = BatchedLBFGS(objective, starts), BatchedLBFGS(objective, starts[2:])
    for step in range(60):
        together.step()
        alone.step()
        np.testing.assert_allclose(together.x[-1], alone.x[0], atol=1e-9)
        if step == 5:
            together.keep(np.array([True, False, True]))
    assert together.problems.tolist() == [0, 2]
    np.testing.assert_allclose(together.x, 1, atol=1e-4)


def test_each_network_stops_five_epochs_after_its_best_and_keeps_those_weights():
    rng = np.random.default_rng(0)
    training, validation = (Examples.of(rng.standard_normal((2, 4, 16)), SIZES[0]) for _ in range(2))
    best, curves = delay_networks.train(delay_networks.initial(SIZES, 4, rng), SIZES, training, validation, 100, 5)
    assert np.isfinite(curves[..., 1]).sum(axis=1).tolist() == (np.nanargmin(curves[..., 1], axis=1) + 6).tolist()
    np.testing.assert_allclose(delay_networks.loss(best, SIZES, validation), np.nanmin(curves[..., 1], axis=1), 1e-5)


def test_it_forecasts_each_class_in_microvolts_and_tells_new_subjects_apart():
    model, new = small().fit(waves(), Y), waves(1)
    assert model.predict_proba(new).tolist() == np.eye(2)[Y].tolist()
    assert np.abs(model.forecasts(new, "P")[Y, np.arange(16)] - new[..., 10:30]).mean() < 1


def test_a_channel_that_a_class_or_a_subject_lacks_has_no_vote():
    x, new = waves(), waves(1)[[0, 8]]
    x[:8, 0], x[9, 1], new[1, 1] = np.nan, np.nan, np.nan
    model = small().fit(x, Y)
    assert model.cell_votes(new)[..., 0].tolist() == [[ABSTAINED, 0], [ABSTAINED, ABSTAINED]]
    assert model.predict_proba(new).tolist() == [[1, 0], [0.5, 0.5]]


def test_networks_are_reused_only_for_the_same_subjects_and_settings(monkeypatch):
    trained, train, x = [], delay_networks.train, waves(2)
    monkeypatch.setattr(delay_networks, "train", lambda *arguments: trained.append(1) or train(*arguments))
    pairs = [np.delete(np.arange(16), [a, b]) for a in range(3) for b in range(8, 11)]
    models = [small(iterations=3).fit(x[rows], Y[rows]) for rows in pairs]
    assert len(trained) == 6
    for change in ({"random_state": 1}, {"patience": 2}, {"n_valid": 1}, {"hidden": [3]}, {"iterations": 2}):
        small(**{"iterations": 3, **change}).fit(x[pairs[0]], Y[pairs[0]])
    assert len(trained) == 16
    forecaster._remembered.clear()
    afresh = small(iterations=3).fit(x[pairs[-1]], Y[pairs[-1]])
    np.testing.assert_array_equal(afresh.forecasts(x, "P"), models[-1].forecasts(x, "P"))


def test_windows_that_are_too_short_are_skipped_and_named():
    layout = Layout(("Cz",), 500.0, 512, 0.0, ("a", "b"))
    assert "skips P50:" in Forecaster().check_layout(layout)[0]
    with pytest.raises(InputError, match="No window has the 202 samples"):
        Forecaster(n_inputs=200).check_layout(layout)
