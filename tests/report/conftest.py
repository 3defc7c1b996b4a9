import pytest
from report.made_up import write_awkward_study

from mibci.report import write_report


@pytest.fixture(scope="session")
def awkward_report(tmp_path_factory):
    """The folder of a report on simulated data with markup in every name."""
    study = tmp_path_factory.mktemp("awkward")
    write_awkward_study(study)
    return write_report([study]).parent
