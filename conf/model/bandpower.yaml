# Mu and beta power on a surface Laplacian at a few electrodes, then LDA.
_target_: mibci.models.ClassicalDecoder
centres: [C3, Cz, C4]
n_neighbours: 4
band_width: 5.5
covariance: sample
preprocess:
  band: [8, 30]
steps:
  power:
    _target_: mibci.models.classical.EachBand
    estimator:
      _target_: mibci.models.classical.LaplacianPower
      centres: ${model.centres}
      n_neighbours: ${model.n_neighbours}
  classifier: {_target_: mibci.models.classical.LDA}
