"""Groups of subjects from a table, and the record of who was left out."""

import pytest
from recordings import dataset, write, write_csv

from mibci.data.datasets import Files
from mibci.errors import InputError

TABLE = "participant_id\tage\tgroup\n" + "".join(
    f"sub-0{n}\t30\t{group}\n" for n, group in enumerate(["Control", "OCD", "FES", "Control", "n/a", "OCD"], 1)
)


@pytest.fixture
def study(tmp_path):
    write(tmp_path / "participants.tsv", TABLE)
    for subject in range(1, 6):
        write(tmp_path / f"sub-0{subject}/eeg/sub-0{subject}_task-tone_eeg.edf", "listing reads no EDF file")

    def read(**settings):
        source = Files(root=tmp_path, **{"label_column": "group"} | settings)
        return {entry.subject: entry.label for entry in source.entries()}, " ".join(source.notes), source

    return read


def test_a_column_alone_means_participants_tsv_and_those_without_a_group_or_a_recording_are_named(study):
    groups, notes, _ = study()
    assert groups == {"01": "Control", "02": "OCD", "03": "FES", "04": "Control"}
    assert "with no recording: subject sub-06." in notes
    assert "gives them no class: sub-05/" in notes


@pytest.mark.parametrize(
    ("groups", "expected"),
    [
        (["control", "ocd"], {"01": "Control", "02": "OCD", "04": "Control"}),
        ({"OCD": "patient", "FES": "patient"}, {"02": "patient", "03": "patient"}),
    ],
)
def test_groups_are_chosen_and_renamed(study, groups, expected):
    found, notes, _ = study(groups=groups)
    assert found == expected
    assert "Left out by data.groups" in notes


def test_the_order_of_the_groups_is_that_of_the_classes_and_makes_another_run(tmp_path):
    for name in ("1_ocd.csv", "2_control.csv"):
        write_csv(tmp_path / name, seed=int(name[0]))
    settings = {"pattern": "{subject}_{label}.csv", "window": 1}
    first, second = (dataset(tmp_path, groups=g, **settings) for g in (["Control", "OCD"], ["OCD", "Control"]))
    assert (first.classes, first.labels[0]) == (("control", "ocd"), 1)
    assert (second.classes, second.labels[0]) == (("ocd", "control"), 0)
    assert first.fingerprint != second.fingerprint


def test_with_groups_set_events_are_markers_even_if_the_groups_have_the_same_codes(study, tmp_path):
    write(tmp_path / "participants.tsv", "participant_id\tgroup\nsub-01\t1\nsub-02\t2\n")
    tones = {"1": "High", "2": "Low"}
    assert "If it names markers, set data.groups" in study(events=tones)[1]
    groups, _, source = study(events=tones, groups={1: "control", 2: "patient"})
    assert (groups, source.epoching.events) == ({"01": "control", "02": "patient"}, tones)


@pytest.mark.parametrize(
    ("settings", "note"),
    [
        ({"leave_out": {"sub-01": "fell asleep"}}, "Excluded by data.leave_out: subject 01 (fell asleep)."),
        ({"leave_out": [1]}, "subject 01 (no reason given)."),
        ({"subjects": [2, 3, 4, 5]}, "Left out by data.subjects: 01."),
        ({"skip": ["sub-01"]}, "Left out by data.skip: sub-01/eeg/sub-01_task-tone_eeg.edf."),
    ],
)
def test_every_exclusion_is_recorded_once(study, settings, note):
    groups, notes, _ = study(**settings)
    assert list(groups) == ["02", "03", "04"]
    assert note in notes
    assert "with no recording: subject sub-06." in notes


def test_a_table_from_a_spreadsheet_gives_the_same_groups_and_no_further_note(study, tmp_path):
    expected = study()[:2]
    saved = (
        "\ufeffOur study\r\n"
        + TABLE.replace("\t", ";").replace("\n", "\r\n").replace("sub-01", "\uff11")
        + "Total;180;"
    )
    write(tmp_path / "participants.tsv", saved)
    assert study()[:2] == expected


@pytest.mark.parametrize("spelling", ["control", "Control.", "\uff23ontrol"])
def test_a_misspelt_group_does_not_become_a_group_of_its_own(study, tmp_path, spelling):
    write(tmp_path / "participants.tsv", TABLE.replace("Control", spelling, 1))
    with pytest.raises(InputError, match="Spell them alike"):
        study()


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"groups": ["Contrl", "OCD"]}, "Did you mean Control"),
        ({"groups": []}, "must be a list or a map"),
        ({"groups": ["OCD"], "label_column": None}, "the recordings have no class"),
        ({"leave_out": ["sub-09"]}, "has no recording"),
        ({"leave_out": [1, 2, 3, 4, 5]}, "leaves no subject"),
    ],
)
def test_a_mistake_is_refused(study, settings, message):
    with pytest.raises(InputError, match=message):
        study(**settings)
