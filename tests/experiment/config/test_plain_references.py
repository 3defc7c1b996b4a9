import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from omegaconf import OmegaConf

from mibci.cli.options.jobs import read_request
from mibci.experiment.config.plain_references import NotPlainError, resolved

KEYS = st.sampled_from(["a", "b", "c", "a.a", "a.b", "b.c", "a.0", ".a", "absent"])
DEFAULTS = st.sampled_from(["null", "4", "1e-3", "true", "[8, 30]", "[]", "word", "'q'", "${b}", "${b}x${c}", "1,2"])
SELECTS = st.recursive(DEFAULTS, lambda inner: st.builds("${{oc.select:{},{}}}".format, KEYS, inner), max_leaves=2)
PIECES = KEYS.map("${{{}}}".format) | SELECTS | st.sampled_from(["x/", "\\", "$", "{", "}", "???", " "])
VALUES = st.lists(PIECES, min_size=1, max_size=2).map("".join) | st.sampled_from([None, True, 0, 2.5, [1, "${b}"]])
SECTIONS = st.fixed_dictionaries({}, optional=dict.fromkeys("abc", VALUES))


def by_omegaconf(template):
    return OmegaConf.to_container(OmegaConf.create(template), resolve=True, throw_on_missing=True)


@settings(max_examples=200, derandomize=True, deadline=None, database=None)
@given(st.fixed_dictionaries({"a": SECTIONS, "b": st.sampled_from([None, 3, "t", {"c": [1]}, {}]), "c": VALUES}))
def test_whatever_it_resolves_omegaconf_resolves_alike(template):
    try:
        ours = resolved(template)
    except NotPlainError:
        return
    assert repr(ours) == repr(by_omegaconf(template))


@pytest.mark.parametrize("choices", ["model=csp_lda,eegnet,fbcsp", "data=simulated_ssvep model=fbcca"])
def test_the_shipped_configs_are_plain(choices):
    for job in read_request(choices.split(), True, []).jobs:
        assert repr(resolved(job.template)) == repr(by_omegaconf(job.template))


def test_two_references_to_one_list_do_not_share_it():
    config = resolved({"a": [1], "b": "${a}", "c": "${oc.select:x,[2]}"})
    config["b"].append(0)
    config["c"].append(0)
    assert (config["a"], resolved({"c": "${oc.select:x,[2]}"})) == ([1], {"c": [2]})
