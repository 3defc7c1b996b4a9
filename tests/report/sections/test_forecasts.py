import json
from pathlib import Path

import numpy as np
import pandas as pd
from studies import run_folders, stored

STUDY = ("data=simulated_erp", "data.n_controls=3", "data.n_patients=2", "data.n_trials=2", "data.n_chans=2")
MODEL = ("model=erp_forecaster", "model.iterations=3", "model.windows={N100:[76,160],P200:[140,250]}")


def test_the_report_shows_each_cells_accuracy_over_subjects_with_forecasts_and_curves(cli):
    assert cli("run", *STUDY, *MODEL, "protocol=leave_pair_out", "workers=1", "out=o").status == 0
    assert stored("o", "history")["train_loss"].notna().all()
    path = run_folders("o")[0] / "details.json"
    details = json.loads(path.read_text())
    assert sum("forecasts" in fold for fold in details.values()) == 1
    for fold in details.values():
        for subject in fold["cells"]["votes"]:
            # By channel and window: always right; always control; right for controls and subject 4; no answer.
            label = int(subject in "45")
            fold["cells"]["votes"][subject] = [[label, 0], [int(subject == "4"), -1]]
    path.write_text(json.dumps(details))

    assert cli("report", "o").status == 0
    cells = pd.read_csv("o/forecaster.csv").pivot(index="channel", columns="window", values="balanced_accuracy")
    np.testing.assert_array_equal(cells.loc[["Cz", "Pz"], ["N100", "P200"]], [[1, 0.5], [0.75, 0]])
    page = Path("o/report.html").read_text()
    for text in ("Forecast against truth", "Training curves", "the best is 100.0% (Cz, N100)"):
        assert text in page
