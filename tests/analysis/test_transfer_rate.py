import pytest

from mibci.analysis.metrics import transfer_rate


@pytest.mark.parametrize(
    ("accuracy", "seconds", "bits"), [(0.9, 5, 16.4701), (0.9, 6.5, 12.6693), (1, 4, 30), (0.25, 4, 0), (0, 4, 0)]
)
def test_the_rate_of_four_classes_is_wolpaws(accuracy, seconds, bits):
    assert transfer_rate(4, accuracy, seconds) == pytest.approx(bits, abs=5e-5)
