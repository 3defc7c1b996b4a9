import pytest

from mibci.data.readers.options import ReadOptions
from mibci.errors import InputError
from mibci.online.lsl.layout import read_layout


def describe(*channels, form="float32", **options):
    nodes = "".join("<channel><label>{}</label><type>{}</type><unit>{}</unit></channel>".format(*c) for c in channels)
    head = f"<name>s</name><channel_count>{len(channels)}</channel_count><nominal_srate>128</nominal_srate>"
    xml = f"<info>{head}<channel_format>{form}</channel_format><desc><channels>{nodes}</channels></desc></info>"
    return read_layout(xml, ReadOptions(**options))


@pytest.mark.parametrize(("unit", "factor"), [("V", 1e6), ("µV", 1), ("millivolts", 1e3), ("0", 1e6), ("-6", 1)])
def test_stated_units_are_applied_to_electrodes_alone(unit, factor):
    layout, factors = describe(("EEG.O1", "signal", unit), ("Counter", "", unit), ("HEOG", "EOG", unit))
    assert (layout.labels, layout.notes) == (("O1", "Counter", "HEOG"), ())
    assert factors.tolist() == [factor, 1, factor]


def test_an_unknown_unit_is_said_and_a_declared_one_wins():
    assert "the unit counts, so microvolts are assumed" in describe(("O1", "EEG", "counts"))[0].notes[0]
    assert describe(("O1", "EEG", "V"), units=0.51)[1].tolist() == [0.51]


def test_text_and_a_wrong_number_of_names_are_refused():
    with pytest.raises(InputError, match="carries text"):
        describe(("", "", ""), form="string")
    with pytest.raises(InputError, match="has 1 channels, but --channels names 2"):
        describe(("", "", ""), columns=("O1", "O2"))
