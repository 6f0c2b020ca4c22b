"""Any scikit-learn classifier as the learner."""

from dataclasses import dataclass
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, field_validator
from scipy.special import expit

from strategies.arrays import Floats, Matrix
from strategies.learners.base import Learner
from strategies.learners.fitted import Fitted
from strategies.learners.scaling import Scaled, Scaler


@dataclass(frozen=True, eq=False)
class Wrapped(Scaled):
    """A live Python object, which only a pickle could store."""

    estimator: Any

    def _score(self, x: Matrix) -> Floats:
        filled = self.scaler.fill(x)
        if hasattr(self.estimator, "predict_proba"):
            return self.estimator.predict_proba(filled)[:, 1]
        if hasattr(self.estimator, "decision_function"):
            return expit(self.estimator.decision_function(filled))
        return self.estimator.predict(filled)

    def _squash(self, score: Floats) -> Floats:
        return np.clip(np.nan_to_num(score, nan=0.5), 0, 1)


class Sklearn(Learner, kind="sklearn"):
    """Wraps a classifier or a pipeline. It sees medians in place of missing values.

    It is given in Python only: a document that could name a class could run any code.
    """

    estimator: Annotated[Any, PlainSerializer(repr, when_used="json")]

    @field_validator("estimator")
    @classmethod
    def _is_an_estimator(cls, estimator: Any) -> Any:
        if isinstance(estimator, type) or not hasattr(estimator, "fit"):
            raise ValueError("pass a classifier from Python, as in Sklearn(estimator=SVC())")
        return estimator

    def learn(self, x: Matrix, y: Floats, weights: Floats, rng: np.random.Generator) -> Fitted:
        from sklearn.base import clone
        from sklearn.utils.validation import has_fit_parameter

        scaler, model = Scaler.fit(x), clone(self.estimator)
        for name, value in model.get_params().items():
            if name.rpartition("__")[2] == "random_state" and value is None:
                model.set_params(**{name: int(rng.integers(2**31))})
        filled, labels = scaler.fill(x), (y > 0).astype(int)
        if np.ptp(weights) == 0:
            model.fit(filled, labels)
        elif has_fit_parameter(model, "sample_weight"):
            model.fit(filled, labels, sample_weight=weights)
        else:
            # Repeating rows stands in for weights. Rounding up keeps every row, and so each class.
            repeats = np.ceil(4 * weights / weights.mean()).astype(int)
            model.fit(filled.repeat(repeats, axis=0), labels.repeat(repeats))
        return Wrapped(scaler, model)
