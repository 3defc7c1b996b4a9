import json

import pytest
from studies import TINY, job, run_folders

from mibci.errors import InputError

RUN = ("run", *TINY, "protocol=holdout", "out=o")


def labels():
    (folder,) = run_folders("o")
    info = json.loads((folder / "run.json").read_text())
    return info.get("tags"), info.get("user_notes")


def test_tags_and_notes_are_stored_shown_and_changed_without_another_fit(cli):
    assert cli(*RUN, "tags=[007,no]", "notes=cap 2, [wet] gel: ok").status == 0
    assert labels() == (["007", "no"], "cap 2, [wet] gel: ok")
    assert {"007, no", "cap 2, [wet] gel: ok"} <= {cell.strip() for cell in cli("status", "o").out.split("   ")}
    assert "already done" in cli(*RUN, "tags=final").err
    assert labels() == (["final"], "cap 2, [wet] gel: ok")
    cli(*RUN, "tags=[]", "notes=")
    assert labels() == ([], None)
    assert "tags" not in cli("status", "o").out


@pytest.mark.parametrize("argument", ["tags=[[a]]", "tags={a:b}", "tags=a,b", f"tags=[{'a' * 65}]", "tags=['']"])
def test_what_is_no_list_of_names_is_refused(argument):
    with pytest.raises(InputError, match="tags"):
        job(argument)
