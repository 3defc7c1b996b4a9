import pytest
from studies import job

from mibci.cli.options.overrides import parse_override
from mibci.errors import InputError
from mibci.experiment.config.keys import argument_kinds

KINDS = argument_kinds(job("data=files").config)


def values(argument):
    return [value for value, _ in parse_override(argument, True, KINDS).values]


@pytest.mark.parametrize(
    ("argument", "expected"),
    [
        ("model.lr=1e-3,0.5,2", [0.001, 0.5, 2]),
        ("preprocess.band=[8, 30],[0.5,null]", [[8, 30], [0.5, None]]),
        ("early_stopping=False", [False]),
        ("seed=range(1,4)", [1, 2, 3]),
        ("data.subjects=[001,S2, Ελένη B]", [["001", "S2", "Ελένη B"]]),
        ("data.events={1:true,Stimulus/S  2:αριστερά}", [{"1": "true", "Stimulus/S  2": "αριστερά"}]),
        ("data.events={'a,b': \"x:y\", cue:go: don't}", [{"a,b": "x:y", "cue:go": "don't"}]),
        ("model.search.C={low:1,high:2.0,log:true}", [{"low": 1, "high": 2.0, "log": True}]),
        ("~data.reject", [None]),
    ],
)
def test_values_are_read_as_users_mean_them(argument, expected):
    assert values(argument) == expected


@pytest.mark.parametrize(
    "path", ["δεδομένα (1)/[a]", "{subject}_{run}", "a,b=c d", "2024", "it's", "${x}", r"C:\a\${b}"]
)
def test_a_path_is_taken_as_typed(path):
    assert job(f"out={path}").config["out"] == path
    assert job("data=physionet", f"data.root={path}").make_source().root == path
    assert job(f'out="{path}"').config["out"] == path


def test_roots_that_exist_can_be_swept(tmp_path):
    assert values(f"data.root={tmp_path},{tmp_path.parent}") == [str(tmp_path), str(tmp_path.parent)]


@pytest.mark.parametrize(
    ("argument", "message"),
    [
        ("model=a,b", "Add -m"),
        ("eegnet", "key=value"),
        ("preprocess.band=[8,30", "closing ] is missing"),
        ("data.events={T1,T2}", "not a key:value pair"),
        ("data.events={T1:a,T1:b}", "given twice"),
    ],
)
def test_what_cannot_be_read_is_refused(argument, message):
    with pytest.raises(InputError, match=message):
        parse_override(argument, sweep=False)
