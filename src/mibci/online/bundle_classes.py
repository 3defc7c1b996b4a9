"""The only classes that a bundle may hold. A file names one by its key here, and so cannot choose what is imported.

Keys are part of the format: when a class moves, change its path and keep its key.
"""

import importlib
from functools import cache

_OURS = {
    "data.alignment": "Alignment",
    "data.cutting": "Cutting",
    "data.preprocessing": "Recipe",
    "data.readers.options": "ReadOptions",
    "data.trials": "Layout",
    "data.views": "Bank Covariance Demean View",
    "features.spectral": "BandPower",
    "features.temporal": "TimeFeatures",
    "features.wavelets": "WaveletEnergy",
    "models.classical.concatenated_csp": "ConcatenatedCSP",
    "models.classical.csp": "CSP",
    "models.classical.filter_bank": "EachBand MutualInformation",
    "models.classical.laplacian": "LaplacianPower",
    "models.classical.lda": "LDA",
    "models.classical.riemann": "PositiveDefinite TangentSpace",
    "models.fitted_steps": "FittedSteps",
    "models.portable": "Model Part",
    "models.stored_network": "StoredNetwork",
}
_LIBRARIES = {
    "mne.decoding": "CSP",
    "pyriemann.classification": "MDM",
    "pyriemann.estimation": "Covariances XdawnCovariances",
    "pyriemann.spatialfilters": "CSP Xdawn",
    "pyriemann.tangentspace": "TangentSpace",
    "sklearn.decomposition": "PCA",
    "sklearn.discriminant_analysis": "LinearDiscriminantAnalysis QuadraticDiscriminantAnalysis",
    "sklearn.ensemble": "RandomForestClassifier",
    "sklearn.feature_selection": "VarianceThreshold",
    "sklearn.linear_model": "LogisticRegression Perceptron RidgeClassifier",
    "sklearn.naive_bayes": "GaussianNB",
    "sklearn.neighbors": "KNeighborsClassifier",
    "sklearn.neural_network": "MLPClassifier",
    "sklearn.pipeline": "FeatureUnion Pipeline",
    "sklearn.preprocessing": "LabelBinarizer MinMaxScaler RobustScaler StandardScaler",
    "sklearn.svm": "LinearSVC SVC",
    "sklearn.tree": "DecisionTreeClassifier",
}
HOMES = {
    f"{module.partition('.')[0]}.{name}": module
    for module, names in ({f"mibci.{module}": names for module, names in _OURS.items()} | _LIBRARIES).items()
    for name in names.split()
}
# Functions and optimiser state that only fitting reads. They are left out.
FITTING_ONLY = {
    "mne.CSP": ("cov_callable", "mod_ged_callable", "R_func"),
    "sklearn.MLPClassifier": ("_optimizer", "_random_state"),
    "sklearn.Perceptron": ("_loss_function_",),
}


@cache
def class_named(key: str) -> type:
    """Raises KeyError for any class that is not listed."""
    return getattr(importlib.import_module(HOMES[key]), key.partition(".")[2])


def key_of(kind: type) -> str | None:
    key = f"{kind.__module__.partition('.')[0]}.{kind.__name__}"
    return key if key in HOMES and class_named(key) is kind else None
