"""The classifiers that tell failures from flow counts. Label 0 means that nothing has failed."""

import contextlib
import itertools
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.ensemble import AdaBoostClassifier, ExtraTreesClassifier, VotingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import StratifiedKFold, cross_val_score
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC, OneClassSVM
from sklearn.tree import DecisionTreeClassifier

from analysis.arrays import Floats, Indices

_FALSE_ALARMS = 0.05  # the share of normal training intervals that may fall outside


class NormalScaler(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Measures each count in standard deviations of the normal training intervals.

    Fitted on failures too, it would shrink a small failure to nothing beside a large one. Beyond a
    few deviations the scale turns logarithmic, which keeps large ones from swamping a classifier.
    """

    def fit(self, counts: Floats, labels: Indices) -> "NormalScaler":
        self.scaler_ = StandardScaler().fit(counts[labels == 0])
        return self

    def transform(self, counts: Floats) -> Floats:
        scaled: Floats = 5 * np.arcsinh(self.scaler_.transform(counts) / 5)
        return scaled


def one_class_svm(sensors: int) -> Any:
    # A tenth of the usual gamma: a boundary that hugs 200 points in 20 dimensions rejects many
    # normal intervals.
    return make_pipeline(StandardScaler(), OneClassSVM(nu=_FALSE_ALARMS, gamma=0.1 / sensors))


def all_classifiers() -> dict[str, Any]:
    members = {
        "linear SVC": LinearSVC(random_state=0),
        "RBF SVC": _rbf_svc(),
        "decision tree": DecisionTreeClassifier(random_state=0),
        "extra trees": ExtraTreesClassifier(random_state=0),
        "logistic regression": LogisticRegression(max_iter=1000),
        "AdaBoost": AdaBoostClassifier(DecisionTreeClassifier(max_depth=3), random_state=0),
        "network (L-BFGS)": MLPClassifier(solver="lbfgs", random_state=0),
        "network (Adam)": MLPClassifier(solver="adam", random_state=0),
    }
    weights = [2 if "SVC" in name else 1 for name in members]
    members["weighted vote"] = VotingClassifier(list(members.items()), weights=weights)
    return {name: make_pipeline(NormalScaler(), model) for name, model in members.items()}


def _rbf_svc() -> Any:
    # "auto" is 1 / sensors. The default would widen with the failures, and miss the small ones.
    return SVC(C=10, gamma="auto")


def cross_validated(model: Any, train: Floats, test: Floats, labels: Indices, folds: int) -> float:
    """Return the mean accuracy on each part of the intervals, after training on all the others."""
    counts = np.vstack([train, test])
    both = np.tile(labels, 2)
    most = int(np.bincount(both).min())  # Each part needs an interval of every case.
    parts = StratifiedKFold(min(folds, most), shuffle=True, random_state=0)
    return float(cross_val_score(model, counts, both, cv=parts, error_score="raise").mean())


def score_groups(
    train: Floats, test: Floats, labels: Indices, size: int
) -> dict[tuple[int, ...], tuple[float, float]]:
    """For each group of so many sensors, its accuracy on the training intervals and on the rest."""
    both = NormalScaler().fit(train, labels).transform(np.vstack([train, test]))
    scores = {}
    with config_context(assume_finite=True, skip_parameter_validation=True):  # Thousands of fits.
        for group in itertools.combinations(range(train.shape[1]), size):
            counts = both[:, group]
            verdicts = _rbf_svc().fit(counts[: len(train)], labels).predict(counts)
            seen, unseen = (verdicts.reshape(2, -1) == labels).mean(axis=1).tolist()
            scores[group] = seen, unseen
    return scores


@contextlib.contextmanager
def quietly() -> Iterator[None]:
    """Hide the warning of a neural network that stops early. It is scored as it stands."""
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", ConvergenceWarning)
        yield


def smallest_cover(accuracy: Floats, least: float) -> list[int]:
    """The fewest rows such that every column that can reach `least` does so in one of them."""
    covers = (accuracy >= least).T
    covers = covers[covers.any(axis=1)]
    if not len(covers):
        return []
    ones = np.ones(len(accuracy))
    result = milp(
        ones, constraints=LinearConstraint(covers, lb=1), integrality=ones, bounds=Bounds(0, 1)
    )
    rows: list[int] = np.flatnonzero(result.x > 0.5).tolist()
    return rows
