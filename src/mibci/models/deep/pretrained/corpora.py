"""The public data that published weights were pretrained on. It needs no torch."""

import re
from typing import Any

from mibci.data.source import Source

_PHYSIONET = "physionet PhysionetMI eegmmidb"
_LEE = "Lee2019_MI Lee2019_ERP Lee2019_SSVEP"
# By braindecode's class, the names that mibci and MOABB give those sets. BENDR, BIOT, CBraMod and LUNA were pretrained
# on clinical and sleep recordings, which neither ships.
_SEEN = {
    "EEGPT": f"{_PHYSIONET} seed Schirrmeister2017 Wang2016",
    "LaBraM": f"{_PHYSIONET} seed bciciv1 BI2015a",
    "SignalJEPA": _LEE,
    "REVE": (
        f"{_LEE} AlexMI BNCI2014_004 bciciv2b BNCI2015_001 BNCI2015_004 Cho2017 Liu2024 Ofner2017 Shin2017A Weibo2014 "
        "Zhou2016 Schirrmeister2017 Kalunga2016 ssvep_exo Nakanishi2015 BI2014a BI2014b BI2015a BI2015b BNCI2014_008 "
        "BNCI2014_009 BNCI2015_003 EPFLP300 Sosulski2019"
    ),
}


def seen_data_remarks(maker: Any, source: Source) -> list[str]:
    """A warning if the published weights of the network that ``maker`` builds saw the data set that is scored."""
    arguments = getattr(maker, "keywords", {})
    source = getattr(source, "test", source)  # Of a pair of data sets, only this one is scored.
    if not arguments.get("pretrained") or source.simulated:
        return []
    names = {_plain(source.name), _plain(getattr(type(source), "name", ""))}
    return [
        f"The published {network} weights were pretrained on {source.name}, test trials included, though without "
        f"labels. Unless {arguments['pretrained']} holds other weights, this score may be higher than on new data."
        for network, seen in _SEEN.items()
        if _plain(network) in _plain(arguments.get("name", "")) and names & set(map(_plain, seen.split()))
    ]


def _plain(name: object) -> str:
    return re.sub(r"[\W_]", "", str(name)).casefold()
