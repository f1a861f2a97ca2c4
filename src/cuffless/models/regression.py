"""Paper C's three regression models, from scikit-learn, with the settings that are searched."""

from itertools import product

from sklearn.base import BaseEstimator
from sklearn.compose import TransformedTargetRegressor
from sklearn.linear_model import BayesianRidge
from sklearn.multioutput import MultiOutputRegressor
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.svm import SVR
from sklearn.tree import DecisionTreeRegressor


def candidates(name: str) -> list[BaseEstimator]:
    """Unfitted variants of ``blr``, ``svr`` or ``tree``, which scale their own data."""
    grids = {
        # The evidence sets the weights' precision. The second variant has a prior for shrinking.
        "blr": [BayesianRidge(), BayesianRidge(lambda_1=100.0, lambda_2=0.1)],
        "svr": [SVR(C=c, gamma=g, epsilon=0.15) for c, g in product((0.3, 3), (0.02, 0.15, 0.6))],
        "tree": [
            DecisionTreeRegressor(max_depth=depth, min_samples_leaf=leaf, random_state=0)
            for depth, leaf in product((2, 5, None), (3, 10, 30))
        ],
    }
    if name not in grids:
        raise ValueError(f"unknown regression {name!r}: choose from {', '.join(grids)}")
    return [
        TransformedTargetRegressor(
            make_pipeline(StandardScaler(), MultiOutputRegressor(model)),
            transformer=StandardScaler(),
            check_inverse=False,
        )
        for model in grids[name]
    ]
