"""The three regressions that Su et al. (2018) compare with, and the settings that are searched.

The settings are our choice. They apply to standardised features and pressures.
"""

from itertools import product

from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import BayesianRidge
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor

# A gamma prior on the weights' precision with a mean of 1,000, which shrinks them hard.
_SHRINKING_PRIOR_SHAPE = 100.0
_SHRINKING_PRIOR_RATE = 0.1
# Support vector regression: the penalty C on errors, the Gaussian kernel's gamma (the larger, the
# narrower), and the error that costs nothing, in SDs of the pressure.
_SVR_PENALTIES = (0.3, 3)
_SVR_GAMMAS = (0.02, 0.15, 0.6)
_SVR_EPSILON = 0.15
# The tree's greatest depth, where None is no limit, and the fewest beats in a leaf.
_TREE_DEPTHS = (2, 5, None)
_TREE_LEAF_BEATS = (3, 10, 30)


def candidates(name: str) -> list[BaseEstimator]:
    """List the variants of a regression, among which validation error is to choose.

    Parameters
    ----------
    name : {"blr", "svr", "tree"}
        Bayesian linear regression, support vector regression, or a decision tree.

    Returns
    -------
    list of scikit-learn regressors
        They are unfitted, and scale their own data. Each takes features of shape
        (beats, features) and pressures of shape (beats, targets).

    Examples
    --------
    >>> from cuffless.models.regression import candidates
    >>> [len(candidates(name)) for name in ("blr", "svr", "tree")]
    [2, 6, 9]
    """
    variants = {"blr": _bayesian_ridges, "svr": _support_vector_regressions, "tree": _trees}
    if name not in variants:
        raise ValueError(f"unknown regression {name!r}: choose from {', '.join(variants)}")
    return [_standardised(model) for model in variants[name]()]


def _bayesian_ridges() -> list[BaseEstimator]:
    """Let the evidence set the weights' precision, alone or under a prior for shrinking."""
    return [
        BayesianRidge(),
        BayesianRidge(lambda_1=_SHRINKING_PRIOR_SHAPE, lambda_2=_SHRINKING_PRIOR_RATE),
    ]


def _support_vector_regressions() -> list[BaseEstimator]:
    """Combine each penalty with each width of the kernel."""
    return [
        SVR(C=penalty, gamma=gamma, epsilon=_SVR_EPSILON)
        for penalty, gamma in product(_SVR_PENALTIES, _SVR_GAMMAS)
    ]


def _trees() -> list[BaseEstimator]:
    """Combine each depth with each size of leaf."""
    return [
        DecisionTreeRegressor(max_depth=depth, min_samples_leaf=leaf_beats, random_state=0)
        for depth, leaf_beats in product(_TREE_DEPTHS, _TREE_LEAF_BEATS)
    ]


def _standardised(model: BaseEstimator) -> BaseEstimator:
    """Fit a copy of the model to each pressure, with features and pressures standardised."""
    return TransformedTargetRegressor(
        make_pipeline(StandardScaler(), MultiOutputRegressor(model)),
        transformer=StandardScaler(),
        check_inverse=False,
    )
