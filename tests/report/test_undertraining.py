import pytest
from studies import TINY

from mibci.analysis.comparison.grouping import comparable_entries
from mibci.report.text.undertraining import undertrained
from mibci.results.run import find_runs


@pytest.mark.parametrize(
    ("settings", "sign"),
    [
        ("trainer.max_epochs=2", "only 2 steps"),
        ("trainer.max_epochs=17 batch_size=1 model.lr=0.01", None),
        ("trainer.max_epochs=17 batch_size=1 model.network.dead=true", "only 50.0% of its own training trials"),
    ],
)
def test_the_report_says_when_a_network_was_undertrained(cli, tmp_path, settings, sign):
    (tmp_path / "weak_net.py").write_text(
        "from torch import nn\n"
        "def make(n_chans, n_times, dead=False):\n"
        "    last = nn.Threshold(1e9, 0) if dead else nn.Identity()\n"
        "    return nn.Sequential(nn.Flatten(), nn.Linear(n_chans * n_times, 2), last)\n"
    )
    network = ("model=cnn", "model.network._target_=weak_net.make", *settings.split())
    assert cli("run", "--config-dir", ".", *TINY, "protocol=holdout", "workers=1", *network, "out=o").status == 0
    (entry,) = comparable_entries(find_runs(["o"]))[0]
    assert sign in undertrained(entry) if sign else undertrained(entry) == ""
    if "max_epochs=2" in settings:
        assert cli("report", "o").status == 0
        assert "Undertrained network" in (tmp_path / "o/report.html").read_text()
