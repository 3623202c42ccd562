"""The classifiers that tell failures from flow counts. Each scales by its training data only."""

import contextlib
import warnings
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.optimize import Bounds, LinearConstraint, milp
from sklearn.ensemble import AdaBoostClassifier, ExtraTreesClassifier, VotingClassifier
from sklearn.exceptions import ConvergenceWarning
from sklearn.linear_model import LogisticRegression
from sklearn.neural_network import MLPClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVC, LinearSVC, OneClassSVM
from sklearn.tree import DecisionTreeClassifier

from analysis.arrays import Floats

_FALSE_ALARMS = 0.05  # the share of normal training intervals that may fall outside


def rbf_svc() -> Any:
    return make_pipeline(StandardScaler(), SVC(C=10))


def one_class_svm(sensors: int) -> Any:
    # A tenth of the default width's inverse: a boundary that hugs 200 points in 20 dimensions
    # rejects many normal intervals.
    return make_pipeline(StandardScaler(), OneClassSVM(nu=_FALSE_ALARMS, gamma=0.1 / sensors))


def all_classifiers() -> dict[str, Any]:
    members = {
        "linear SVC": LinearSVC(random_state=0),
        "RBF SVC": rbf_svc()[-1],
        "decision tree": DecisionTreeClassifier(random_state=0),
        "extra trees": ExtraTreesClassifier(random_state=0),
        "logistic regression": LogisticRegression(max_iter=1000),
        "AdaBoost": AdaBoostClassifier(DecisionTreeClassifier(max_depth=3), random_state=0),
        "network (L-BFGS)": MLPClassifier(solver="lbfgs", random_state=0),
        "network (Adam)": MLPClassifier(solver="adam", random_state=0),
    }
    weights = [2 if "SVC" in name else 1 for name in members]
    members["weighted vote"] = VotingClassifier(list(members.items()), weights=weights)
    return {name: make_pipeline(StandardScaler(), model) for name, model in members.items()}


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
