"""The only classes that a bundle may hold. A file names one by its key here, and so cannot choose what is imported.

Keys are part of the format: when a class moves, change its path and keep its key.
"""

import importlib
from functools import cache

_OURS = {
    "data.alignment": "Alignment",
    "data.cutting": "Cutting",
    "data.flicker": "Roles",
    "data.preprocessing": "Recipe",
    "data.readers.options": "ReadOptions",
    "data.trials": "Layout",
    "data.views": "Bank Covariance Demean View",
    "features.bank.extraction": "FeatureBank",
    "features.bank.transformer": "BankFeatures",
    "features.erp.averaging": "Average",
    "features.erp.measures": "ErpFeatures",
    "features.flicker": "Correlations GaussianPeaks Measure NearestPeak Spectra",
    "features.selectors.base": "Columns",
    "features.selectors.cohen": "CohenF2",
    "features.selectors.inf_fs": "InfFS",
    "features.selectors.mrmr": "MRMR",
    "features.selectors.relieff": "ReliefF",
    "features.spectral": "BandPower",
    "features.sub_bands": "BankCorrelations HarmonicCovariances SubBands",
    "features.temporal": "TimeFeatures",
    "features.wavelets": "WaveletEnergy",
    "models.belief.classifier": "DeepBeliefNetwork",
    "models.classical.concatenated_csp": "ConcatenatedCSP",
    "models.classical.csp": "CSP",
    "models.classical.filter_bank": "EachBand MutualInformation",
    "models.classical.flicker": "EnsembleTRCA LabelRegression",
    "models.classical.harmonic_tangent": "HarmonicTangent",
    "models.classical.laplacian": "LaplacianPower",
    "models.classical.lda": "LDA",
    "models.classical.riemann": "PositiveDefinite TangentSpace",
    "models.classical.xdawn": "XdawnCovariances",
    "models.control": "Control",
    "models.erp.discriminant": "SelectedLDA",
    "models.erp.forecaster": "Forecaster",
    "models.erp.imputer": "MeanImputer",
    "models.erp.predictor": "SubjectPredictor",
    "models.erp.voter": "Voter",
    "models.fitted_steps": "FittedSteps",
    "models.folded": "FoldedEEGNet FoldedShallow",
    "models.neighbours": "CorrelationKNN",
    "models.portable": "Model Part",
    "models.stored_network": "StoredNetwork",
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
    f"{module.partition('.')[0]}.{name}": module
    for module, names in ({f"mibci.{module}": names for module, names in _OURS.items()} | _LIBRARIES).items()
    for name in names.split()
}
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
    """Raises KeyError for any class that is not listed."""
    return getattr(importlib.import_module(HOMES[key]), key.partition(".")[2])


def key_of(kind: type) -> str | None:
    key = f"{kind.__module__.partition('.')[0]}.{kind.__name__}"
    return key if key in HOMES and class_named(key) is kind else None
