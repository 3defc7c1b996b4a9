# Hand-made features, a selector and a classifier: model/selector=mrmr model/classifier=dbn. See docs/features.md.
defaults:
  - selector: relieff
  - classifier: svm
  - _self_

_target_: mibci.models.SelectingDecoder
families: null  # all but differential_entropy; or all, or a list such as [stft,hoc]
only_band: null  # such as alpha: only the features of that band
preprocess:
  band: ${oc.select:data.preprocess.band,[0.3,null]}  # an amplifier's offset would pass for delta power
bank:
  _target_: mibci.features.bank.FeatureBank
  families: ${model.families}
  bands: {delta: [1, 4], theta: [4, 8], alpha: [8, 12], beta: [12, 30], gamma: [30, 64]}
  extra_bands: {low_alpha: [8, 10]}  # for the STFT and its asymmetry
  closed: left  # which edge belongs to a band; or right, both
  ddof: 0
  floor: 1.0e-12  # of denominators and logarithms
  window: 1  # seconds
  nfft: null  # the samples of a window
  nonstationarity_scale: zscore  # or minmax, none
  hoc_orders: 10
  hoc_normalise: true  # false gives counts, which carry the trial's length
  stft_taper: hamming  # or hann, blackman, boxcar
  stft_demean: false
  stft_power: integral  # of the density over a band; or mean
  stft_across: windows  # what the mean, minimum, maximum and variance run over; or frequencies
  stft_bins: [1, 63, 2]  # start, end and width in Hz; or null
  hos_taper: hann
  hos_demean: true
  hos_overlap: 0
  hos_pool: mean  # over a pair of bands' cells; or sum
  emd_modes: 10
  emd_sifts: 10
  emd_residue: false
  hilbert_average: time  # or in_band: over the samples that lie in the band
  dwt_levels: null  # 5 at 200 Hz, and one more for each doubling of the rate
  dwt_source: coefficients  # or reconstruction
  dwt_extension: symmetric
  dwt_energy: mean  # or sum
  dwt_entropy_normalise: true
  dwt_log_base: null  # e
  left_right: null  # all mirror images; or pairs such as [[F3,F4]]
  front_back: null  # those of SEED's 23 that the montage has
