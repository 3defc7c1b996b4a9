import numpy as np
from erp_studies import simulated_subjects, study_of

from mibci.data.spectra import class_spectra


def test_a_flat_channel_does_not_pass_for_a_difference_between_the_classes():
    x, tones, groups = simulated_subjects(2)
    x[0, :, 1] = 0
    with_flat, without = (class_spectra(study_of(x[n:], tones[n:], groups[n:]))["density"]["Cz"] for n in (0, 1))
    np.testing.assert_allclose(with_flat["control"], without["control"])
