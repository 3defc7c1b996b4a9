_target_: mibci.features.BandPower
method: welch  # or fft, stft, periodogram, modified_periodogram, burg, yule_walker
bands: [[8, 13], [13, 30]]
