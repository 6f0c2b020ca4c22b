"""Learners and outlier detectors. What they fit scores, explains itself and is stored as data."""

from strategies.learners.base import Detector, Learner
from strategies.learners.boosting import GradientBoosting, LightGBM
from strategies.learners.classic import MLP, SVM, LogisticRegression, NaiveBayes
from strategies.learners.detectors import EllipticEnvelope, IsolationForest
from strategies.learners.external import Sklearn
from strategies.learners.fitted import Fitted
from strategies.learners.forests import BalancedForest, ExtraTrees, RandomForest

__all__ = [
    "MLP",
    "SVM",
    "BalancedForest",
    "Detector",
    "EllipticEnvelope",
    "ExtraTrees",
    "Fitted",
    "GradientBoosting",
    "IsolationForest",
    "Learner",
    "LightGBM",
    "LogisticRegression",
    "NaiveBayes",
    "RandomForest",
    "Sklearn",
]
