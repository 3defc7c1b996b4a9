"""The only classes that a bundle may hold. A file names one by its key here, and so cannot choose what is imported.

Keys are part of the format: when a class moves or is renamed, change its path and keep its key.
"""

import pkgutil
from functools import cache

# By module. A class whose name is no longer its key is written KEY=NAME.
_OURS = {
    "data.cleaning.settings": "FixedRegression",
    "data.epoching": "Cutting=Epoching",
    "data.preprocessing": "Alignment Recipe=Preprocessing",
    "data.readers.options": "ReadOptions",
    "data.ssvep": "Roles",
    "data.trials": "Layout",
    "data.views": "Bank Covariance Demean TaperedCovariance View",
    "features.bank.extraction": "BankFeatures FeatureBank",
    "features.delays": "TimeDelays",
    "features.erp.averaging": "Average",
    "features.erp.measures": "ErpFeatures",
    "features.per_channel": "BandPower TimeFeatures WaveletEnergy",
    "features.selectors.base": "Columns",
    "features.selectors.cohen": "CohenF2",
    "features.selectors.inf_fs": "InfFS",
    "features.selectors.mrmr": "MRMR",
    "features.selectors.relieff": "ReliefF",
    "features.ssvep": "Correlations=CCA GaussianPeaks Measure NearestPeak Spectra",
    "features.sub_bands": "BankCorrelations=FBCCA HarmonicCovariances SubBands",
    "models.classical.csp": "CSP ConcatenatedCSP",
    "models.classical.filter_bank": "EachBand MutualInformation",
    "models.classical.laplacian": "LaplacianPower",
    "models.classical.lda": "LDA",
    "models.classical.neighbours": "CorrelationKNN",
    "models.classical.riemann": "PositiveDefinite TangentSpace",
    "models.classical.xdawn": "XdawnCovariances",
    "models.deep.dbn.classifier": "DeepBeliefNetwork",
    "models.deep.stored": "StoredNetwork",
    "models.erp.forecaster": "Forecaster",
    "models.erp.classifiers": "MeanImputer SelectedLDA Voter",
    "models.erp.estimator": "SubjectPredictor",
    "models.frozen.folded": "FoldedEEGNet FoldedShallow",
    "models.frozen.model": "FittedSteps Model=FrozenModel Part=FrozenPart",
    "models.ssvep.classifiers": "EnsembleTRCA LabelRegression",
    "models.ssvep.control": "Control",
    "models.ssvep.harmonic_tangent": "HarmonicTangent",
}
_LIBRARIES = {
    "mne.decoding": "CSP Vectorizer",
    "pyriemann.classification": "FgMDM MDM",
    "pyriemann.estimation": "Covariances ERPCovariances Shrinkage XdawnCovariances",
    "pyriemann.spatialfilters": "CSP Xdawn",
    "pyriemann.tangentspace": "FGDA TangentSpace",
    "sklearn.calibration": "CalibratedClassifierCV _CalibratedClassifier _SigmoidCalibration",
    "sklearn.decomposition": "PCA",
    "sklearn.discriminant_analysis": "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis",
    "sklearn.ensemble": "ExtraTreesClassifier RandomForestClassifier VotingClassifier",
    "sklearn.feature_selection": "SelectKBest VarianceThreshold",
    "sklearn.impute": "SimpleImputer",
    "sklearn.linear_model": "LogisticRegression Perceptron RidgeClassifier",
    "sklearn.multiclass": "OneVsOneClassifier OneVsRestClassifier",
    "sklearn.naive_bayes": "GaussianNB",
    "sklearn.neighbors": "KNeighborsClassifier",
    "sklearn.neural_network": "MLPClassifier",
    "sklearn.pipeline": "FeatureUnion Pipeline",
    "sklearn.preprocessing": "LabelBinarizer LabelEncoder MinMaxScaler RobustScaler StandardScaler",
    "sklearn.svm": "LinearSVC SVC",
    "sklearn.tree": "DecisionTreeClassifier ExtraTreeClassifier",
}
HOMES = {
    f"{module.partition('.')[0]}.{name.partition('=')[0]}": f"{module}:{name.rpartition('=')[2]}"
    for module, names in ({f"mibci.{module}": names for module, names in _OURS.items()} | _LIBRARIES).items()
    for name in names.split()
}
# The keys under which a file holds attributes that have been renamed since, by class.
STORED_ATTRIBUTES = {"mibci.Part": {"subject_level": "pooled"}}
# Functions and optimiser state that only fitting reads. They are left out.
FITTING_ONLY = {
    "mne.CSP": ("cov_callable", "mod_ged_callable", "R_func"),
    "sklearn.CalibratedClassifierCV": ("cv",),
    "sklearn.MLPClassifier": ("_optimizer", "_random_state"),
    "sklearn.Perceptron": ("_loss_function_",),
    "sklearn.SelectKBest": ("score_func",),
}


@cache
def class_named(key: str) -> type:
    """The class that a key stands for. Raises KeyError for any class that is not listed."""
    return pkgutil.resolve_name(HOMES[key])


@cache
def key_of(kind: type) -> str | None:
    """The key of a class, or None if it is not listed."""
    package = kind.__module__.partition(".")[0]
    alike = (key for key, home in HOMES.items() if key.startswith(f"{package}.") and home.endswith(f":{kind.__name__}"))
    return next((key for key in alike if class_named(key) is kind), None)
