"""The estimators whose compiled code follows indices and sizes unchecked. A file must not be able to crash it."""

from collections.abc import Callable
from typing import Any

import numpy as np

_NEIGHBOURS = "sklearn.KNeighborsClassifier"
_TREES = ("sklearn.DecisionTreeClassifier", "sklearn.ExtraTreeClassifier")
_FORESTS = ("sklearn.ExtraTreesClassifier", "sklearn.RandomForestClassifier")
_LEAF = -1


def plain_state(key: str, state: dict[str, Any]) -> dict[str, Any]:
    """An estimator's attributes, with compiled objects as values, or left out where they can be built again."""
    if key in _TREES and "tree_" in state:
        return state | {"tree_": state["tree_"].__getstate__()}
    return state | {"_tree": None} if key == _NEIGHBOURS else state


def restore(key: str, estimator: Any) -> None:
    """Undo ``plain_state``, and raise ValueError for what compiled code would trip over."""
    if key in _RESTORERS:
        _RESTORERS[key](estimator)


def _tree(estimator: Any) -> None:
    from sklearn.tree._tree import Tree

    if not hasattr(estimator, "tree_"):  # A forest holds an unfitted one as its pattern.
        return
    state, n_features = estimator.tree_, int(estimator.n_features_in_)
    nodes = state["nodes"]
    inner = np.flatnonzero(nodes["left_child"] != _LEAF)
    children, features = np.array([nodes["left_child"][inner], nodes["right_child"][inner]]), nodes["feature"][inner]
    # A child comes after its parent, so that no path is a loop.
    inside = (children > inner) & (children < len(nodes)) & (features >= 0) & (features < n_features)
    if not (inside.all() and 0 < state["node_count"] == len(nodes)):
        raise ValueError("a decision tree points outside itself")
    estimator.tree_ = Tree(n_features, np.array([len(estimator.classes_)], np.intp), 1)
    estimator.tree_.__setstate__(state)


def _forest(estimator: Any) -> None:
    """Only the forest checks the width of its input."""
    if any(tree.n_features_in_ != estimator.n_features_in_ for tree in getattr(estimator, "estimators_", ())):
        raise ValueError("the trees of a forest differ in their features")


def _neighbours(estimator: Any) -> None:
    if hasattr(estimator, "_fit_X"):
        estimator.fit(estimator._fit_X, estimator.classes_[estimator._y])


def _svm(estimator: Any) -> None:
    if not hasattr(estimator, "support_vectors_"):
        return
    counts = estimator._n_support
    n_classes, n_vectors, n_pairs = len(counts), sum(counts.tolist()), len(counts) * (len(counts) - 1) // 2
    n_sigmoids = n_pairs if hasattr(estimator, "predict_proba") else 0
    shapes = {
        "classes_": (n_classes,),
        "support_": (n_vectors,),
        "support_vectors_": (n_vectors, estimator.n_features_in_),
        "_dual_coef_": (n_classes - 1, n_vectors),
        "_intercept_": (n_pairs,),
        "_probA": (n_sigmoids,),
        "_probB": (n_sigmoids,),
    }
    if estimator._sparse or estimator.kernel not in ("linear", "poly", "rbf", "sigmoid"):
        raise ValueError("a support vector machine has sparse input, or a kernel that is not built in")
    if n_classes < 2 or counts.min() < 0 or any(getattr(estimator, k).shape != shape for k, shape in shapes.items()):
        raise ValueError("the arrays of a support vector machine do not fit each other")


_RESTORERS: dict[str, Callable[[Any], None]] = {
    **dict.fromkeys(_TREES, _tree),
    **dict.fromkeys(_FORESTS, _forest),
    _NEIGHBOURS: _neighbours,
    "sklearn.SVC": _svm,
}
