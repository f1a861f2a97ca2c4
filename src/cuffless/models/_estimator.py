"""What makes a dataclass a scikit-learn estimator, and the checks of its sizes and data.

scikit-learn is slow to import, so its conventions are followed without inheriting from it.
"""

import math
from dataclasses import dataclass, fields
from numbers import Integral, Real
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from cuffless.data.recording import Array


@dataclass(eq=False)
class Estimator:
    """A regressor whose parameters are its dataclass fields.

    What a fit learns for its user has a name that ends in an underscore. ``n_features_in_`` is
    set last, so that a fit which fails leaves the estimator unfitted.
    """

    def get_params(self, deep: bool = True) -> dict[str, Any]:
        """Return the parameters by name. ``deep`` changes nothing, since none is an estimator."""
        return {field.name: getattr(self, field.name) for field in fields(self)}

    def set_params(self, **params: Any) -> Self:
        """Change parameters by name for the next fit, and return the estimator."""
        known = self.get_params()
        for name in params:
            if name not in known:
                raise ValueError(
                    f"{type(self).__name__} has no parameter {name!r}: "
                    f"choose from {', '.join(known)}"
                )
        for name, value in params.items():
            setattr(self, name, value)
        return self

    def __sklearn_is_fitted__(self) -> bool:
        """Tell scikit-learn whether a fit has been completed."""
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Any:
        """Tell scikit-learn's pipelines and searches that this is a regressor which accepts NaN."""
        from sklearn.utils import InputTags, RegressorTags, Tags, TargetTags

        return Tags(
            estimator_type="regressor",
            target_tags=TargetTags(required=True),
            regressor_tags=RegressorTags(),
            input_tags=InputTags(allow_nan=True),
        )

    def _forget_fit(self) -> None:
        """Remove what an earlier fit has learnt."""
        for name in list(vars(self)):
            if name.endswith("_"):
                delattr(self, name)

    def _mark_fitted(self, columns: int, inputs: object) -> None:
        """Complete a fit by noting how many input columns it had, and their names if any."""
        if names := _column_names(inputs):
            self.feature_names_in_ = np.array(names, dtype=object)
        self.n_features_in_ = columns

    def _require_fitted(self) -> None:
        """Raise scikit-learn's ``NotFittedError``, a ``ValueError``, unless there is a fit."""
        if not self.__sklearn_is_fitted__():
            from sklearn.exceptions import NotFittedError

            raise NotFittedError(f"this {type(self).__name__} is not fitted: call fit first")

    def _require_fitted_on(self, inputs: object) -> None:
        """Require a fit, and that a table has the columns of that fit in the same order."""
        self._require_fitted()
        _require_names(list(getattr(self, "feature_names_in_", [])), inputs)


def require_whole_number(name: str, value: Any, least: int) -> None:
    """Refuse a parameter that is not an integer of at least ``least``."""
    if not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}")
    require_at_least(name, value, least)


def require_at_least(name: str, value: Any, least: float) -> None:
    """Refuse a parameter that is not a number of at least ``least``."""
    if not isinstance(value, Real) or math.isnan(value):
        raise ValueError(f"{name} must be a number, not {value!r}")
    if value < least:
        raise ValueError(f"{name} must be at least {least}, not {value}")


def require_positive(name: str, value: Any) -> None:
    """Refuse a parameter that is not a finite number above zero."""
    if not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a finite number above 0, not {value!r}")


def as_floats(name: str, values: Any) -> Array:
    """Convert an array, nested lists or a pandas table to floats, with NaN for a missing value."""
    if values is None:
        raise ValueError(f"{name} must be an array of numbers, not None")
    try:
        if hasattr(values, "iloc"):
            return values.to_numpy(dtype=float, na_value=np.nan)
        return np.asarray(values, dtype=float)
    except (TypeError, ValueError) as error:
        raise ValueError(f"{name} must be a rectangular array of numbers: {error}") from None


def as_target(name: str, y: ArrayLike, samples: int) -> Array:
    """Convert a target of shape (samples,) or (samples, 1) to a vector."""
    target = as_floats(name, y)
    if target.shape not in ((samples,), (samples, 1)):
        raise ValueError(f"{name} must have shape ({samples},) to match u, not {target.shape}")
    return target.ravel()


def validation_pair(validation: Any, training_inputs: object) -> tuple[Any, Any]:
    """Unpack validation data, whose columns must be named as those of the training inputs are."""
    if not isinstance(validation, tuple | list) or len(validation) != 2:
        raise ValueError("validation must be a pair of inputs and target, or None")
    inputs, target = validation
    _require_names(_column_names(training_inputs), inputs)
    return inputs, target


def _column_names(inputs: object) -> list[str]:
    """List a table's column names. An array has none, nor has a table with numbered columns."""
    names = list(getattr(inputs, "columns", []))
    return names if all(isinstance(name, str) for name in names) else []


def _require_names(expected: list[str], inputs: object) -> None:
    """Refuse a table with other columns than the expected ones, if both have names."""
    names = _column_names(inputs)
    if expected and names and names != expected:
        raise ValueError(f"the columns must be {expected}, as in training, not {names}")
