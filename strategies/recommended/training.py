"""How `recommended` learns: fast from verdicts in every round, and slowly from everything daily."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field
from scipy.special import expit

from strategies.arrays import Floats, Matrix, Rows
from strategies.context import Context, Pick
from strategies.learners import LightGBM
from strategies.model import Model
from strategies.recommended import scorecard
from strategies.recommended.examples import Known
from strategies.recommended.model import Expert, Panel
from strategies.recommended.norms import Norms
from strategies.recommended.record import Record
from strategies.recommended.signs import learn_norms
from strategies.training.base import Training

_SCORECARD_SAY = 0.2
#: With this many frauds to learn from, a trained expert has half of its full say.
_HALF_TRUST = 20
#: About how many genuine rows that show no warning sign the boosted trees see.
_EASY_ROWS = 6_000


def _boosting() -> LightGBM:
    return LightGBM(
        trees=60,
        learning_rate=0.15,
        leaves=8,
        min_leaf=10,
        l2=5,
        features=0.5,
        bins=63,
        balanced=False,
    )


class ThreeExperts(Training, kind="three-experts"):
    """A scorecard and the strategy's learner on verdicts, and boosted trees on delayed labels."""

    #: Start the scorecard from beliefs about fraud, not from zero.
    priors: bool = True
    #: Train the strategy's learner on the verdicts.
    feedback: bool = True
    #: Unlabelled transactions that the fast experts take for genuine.
    assumed_genuine: int = Field(1_000, ge=0, le=1_000_000)
    #: Train `boosting` once a day, when there are delayed labels.
    delayed: bool = True
    boosting: LightGBM = Field(default_factory=_boosting)
    #: Let each expert's say follow its errors on the latest alerts.
    adaptive: bool = True
    max_genuine: int = Field(60_000, ge=1)

    def fit(self, context: Context, rng: np.random.Generator) -> Model:
        known = Known.of(context.pool.labels, self.scenario)
        daily = self._daily(context, known, rng)
        norms = Norms.from_data(daily["norms"])
        rows = known.fast_rows(self.assumed_genuine, rng)
        x, fraud = _as_it_stood(context, norms, rows), known.fraud[rows]
        weights = self._prior(norms)
        if known.reviewed.any():
            weights = scorecard.update(weights, scorecard.design(norms, x), fraud, np.ones(len(x)))
        experts, say = {"scorecard": Expert(weights)}, {"scorecard": _SCORECARD_SAY}
        if self.feedback and fraud.any() and not fraud.all():
            fitted = context.strategy.learner.fit(norms.evened(x), fraud, rng)
            experts["feedback"], say["feedback"] = Expert(fitted=fitted), _trust(fraud.sum())
        if daily["expert"]:
            experts["delayed"] = Expert.from_data(daily["expert"])
            say["delayed"] = _trust(daily["sizes"][2])
        if self.adaptive:
            merit = _record(context, norms).merit(context.pool)
            say = {name: weight * merit[name] for name, weight in say.items()}
        kinds = {"feedback": context.strategy.learner.kind, "delayed": self.boosting.kind}
        trained_on = {
            "labels": int(np.count_nonzero(known.labelled)),
            "frauds": int(np.count_nonzero(known.fraud)),
            "learner": " + ".join(kinds.get(name, name) for name in experts),
        }
        return Panel(norms, experts, {n: w / sum(say.values()) for n, w in say.items()}, trained_on)

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        if picks and context.trained and isinstance(panel := context.model, Panel):
            rows = np.array([pick.row for pick in picks])
            record = _record(context, panel.norms).extended(panel, context.pool, rows)
            context.state["record"] = vars(record)

    def _prior(self, norms: Norms) -> Floats:
        weights = scorecard.beliefs(norms)
        weights[1:] *= self.priors
        return weights

    def _daily(self, context: Context, known: Known, rng: np.random.Generator) -> dict[str, Any]:
        """What is slow to learn is kept for the day, unless the data grows or shrinks by half."""
        today, sizes, kept = context.pool.today, known.sizes(), context.state.get("daily")
        if kept and kept["day"] == today and np.allclose(sizes, kept["sizes"], rtol=0.5):
            return kept
        norms = learn_norms(context.encoder, context.pool)
        _, labels, frauds = sizes
        ready = self.delayed and 0 < frauds < labels
        context.state["daily"] = {
            "day": today,
            "sizes": sizes,
            "norms": norms.to_data(),
            "expert": self._slow_expert(context, norms, known, rng).to_data() if ready else None,
        }
        return context.state["daily"]

    def _slow_expert(
        self, context: Context, norms: Norms, known: Known, rng: np.random.Generator
    ) -> Expert:
        """Each sampled row counts for those left out, so the risks stay true to scale."""
        rows, counts = known.slow_rows(self.max_genuine, rng)
        x, fraud = _as_it_stood(context, norms, rows), known.fraud[rows]
        signs, prior = scorecard.design(norms, x), self._prior(norms)
        # Most genuine payments show no sign and teach little, so few of those are kept.
        believed = expit(scorecard.log_odds(signs, scorecard.beliefs(norms)))
        chance = np.minimum(np.maximum(20 * believed, _EASY_ROWS / len(rows)), 1)
        chance[fraud | known.reviewed[rows]] = 1
        kept = rng.random(len(rows)) < chance
        x, fraud, signs, counts = x[kept], fraud[kept], signs[kept], (counts / chance)[kept]
        weights = scorecard.update(prior, signs, fraud, counts)
        start = scorecard.log_odds(signs, weights)
        return Expert(
            weights, self.boosting.boost(norms.evened(x), 1.0 * fraud, counts, rng, start)
        )


def _trust(frauds: int) -> float:
    return float(frauds / (frauds + _HALF_TRUST))


def _record(context: Context, norms: Norms) -> Record:
    columns = norms.encoder.features.label_columns(context.pool.transactions)
    names = [column.name for column in columns if column.name in norms.columns]
    return Record.resume(context.state.get("record"), names)


def _as_it_stood(context: Context, norms: Norms, rows: Rows) -> Matrix:
    x = norms.matrix(context.pool, rows)
    _record(context, norms).restore(x, norms.columns, context.pool.transactions.id[rows])
    return x
