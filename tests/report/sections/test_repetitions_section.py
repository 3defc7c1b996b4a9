import numpy as np
import pandas as pd
from report.made_up import write_run

from mibci.report import write_report


def test_only_oddball_data_gets_the_section_whichever_class_comes_first(tmp_path):
    y_true = (np.arange(72) % 6 > 0).astype(int)
    subjects = {"right": (y_true, y_true), "wrong": (y_true, 1 - y_true)}
    write_run(tmp_path, "m", subjects, dataset="speller", classes=["Target", "NonTarget"], n_times=128)
    write_run(tmp_path, "m", subjects, dataset="long trials")
    write_run(tmp_path, "m", [15], dataset="even classes", n_times=128)
    page = write_report([tmp_path])
    rows = pd.read_csv(page.with_name("repetitions.csv"))
    assert set(zip(rows["dataset"], rows["n_items"], strict=True)) == {("speller", 6)}
    curves = rows.pivot(index="repetitions", columns="subject", values="accuracy")
    assert curves.to_dict("list") == {"right": [1] * 6, "wrong": [0] * 6}  # A fold has six targets.
    assert "one trial in 6 is of the class Target" in page.read_text()
