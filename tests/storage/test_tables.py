import csv

import numpy as np
import pandas as pd
from hypothesis import given, settings
from hypothesis import strategies as st

from mibci.storage.tables import read_csv, write_csv

NAMES = st.text(st.characters(codec="utf-8", exclude_characters="\0")) | st.sampled_from(["NA", "001", "'=x", "-1"])


@settings(max_examples=60, derandomize=True, deadline=None, database=None)
@given(st.lists(NAMES, min_size=1, max_size=4))
def test_any_text_comes_back_as_it_was(tmp_path_factory, names):
    path = tmp_path_factory.mktemp("table") / "t.csv"
    write_csv(path, pd.DataFrame({"n": range(len(names)), "name": names}))
    assert read_csv(path, {"name"})["name"].tolist() == names


def test_a_spreadsheet_finds_no_formula(tmp_path):
    frame = pd.DataFrame({"name": ["=1+1", "@SUM(A1)", "-2+3", "-1", "left"], "score": [-0.5, np.nan, 0.1 + 0.2, 1, 0]})
    write_csv(tmp_path / "t.csv", frame)
    with (tmp_path / "t.csv").open(newline="") as file:
        rows = list(csv.reader(file))
    assert [row[0] for row in rows[1:]] == ["'=1+1", "'@SUM(A1)", "'-2+3", "-1", "left"]
    assert [row[1] for row in rows[1:3]] == ["-0.5", ""]
    np.testing.assert_array_equal(read_csv(tmp_path / "t.csv", {"name"})["score"], frame["score"])
