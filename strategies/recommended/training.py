"""How `recommended` learns: fast from verdicts in every round, and slowly from everything daily."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from pydantic import Field
from scipy.special import expit

from strategies.arrays import Floats, Mask, Rows
from strategies.context import Context, Pick
from strategies.features import Encoder
from strategies.labels import UNKNOWN
from strategies.learners import LightGBM
from strategies.model import Model
from strategies.pool import Pool
from strategies.recommended import record, scorecard
from strategies.recommended.model import Expert, Panel
from strategies.recommended.signals import Norms
from strategies.training.base import Training, sample, trusted

_NORM_ROWS = 20_000
#: The latest verdicts of each class that the fast experts learn from.
_LATEST_VERDICTS = 2_000
_MOST_FRAUDS = 5_000
#: With this many frauds to learn from, a trained expert has half of its full weight.
_HALF_TRUST = 20
_SCORECARD_WEIGHT = 0.2
_EASY_SHARE = 0.1


def _boosting() -> LightGBM:
    return LightGBM(leaves=8, min_leaf=10, l2=5, features=0.5, bins=63, balanced=False)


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
    #: Let each expert's weight follow its errors on the latest alerts.
    adaptive: bool = True
    max_genuine: int = Field(60_000, ge=1)

    def fit(self, context: Context, rng: np.random.Generator) -> Model:
        pool = context.pool
        labelled, fraud = trusted(pool.labels, self.scenario)
        daily = self._daily(context, labelled, fraud, rng)
        encoder, norms = Encoder.from_data(daily["encoder"]), Norms.from_data(daily["norms"])
        rows = self._fast_rows(pool, labelled, fraud, rng)
        x, y = encoder.transform(pool, rows), fraud[rows]
        weights = self._prior(norms)
        if labelled[rows].any():
            weights = scorecard.update(weights, scorecard.design(norms, x), y, np.ones(len(y)))
        experts, say = {"scorecard": Expert(weights)}, {"scorecard": _SCORECARD_WEIGHT}
        learners = ["scorecard"]
        if self.feedback and y.any() and not y.all():
            experts["feedback"] = Expert(fitted=context.strategy.learner.fit(x, y, rng))
            say["feedback"] = _trust(int(y.sum()))
            learners.append(context.strategy.learner.kind)
        if daily["expert"]:
            experts["delayed"] = Expert.from_data(daily["expert"])
            say["delayed"] = _trust(daily["frauds"])
            learners.append(self.boosting.kind)
        merit = record.merit(context.state.get("record", {}), pool)
        total = sum(weight * merit[name] for name, weight in say.items())
        trained_on = {
            "labels": int(np.count_nonzero(labelled)),
            "frauds": int(np.count_nonzero(fraud)),
            "learner": " + ".join(learners),
        }
        shares = {name: weight * merit[name] / total for name, weight in say.items()}
        return Panel(encoder, norms, experts, shares, trained_on)

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        if self.adaptive and picks and context.trained and isinstance(context.model, Panel):
            pool, rows = context.pool, np.array([pick.row for pick in picks])
            opinions = context.model.opinions(context.model.encoder.transform(pool, rows))
            known = context.state.get("record", {})
            context.state["record"] = record.extend(known, pool.transactions.id[rows], opinions)

    def _prior(self, norms: Norms) -> Floats:
        weights = scorecard.beliefs(norms)
        weights[1:] *= self.priors
        return weights

    def _fast_rows(self, pool: Pool, labelled: Mask, fraud: Mask, rng: np.random.Generator) -> Rows:
        reviewed = np.flatnonzero(labelled & (pool.labels.feedback != UNKNOWN))
        reviewed = reviewed[np.argsort(pool.labels.feedback_at[reviewed], kind="stable")]
        classes = reviewed[fraud[reviewed]], reviewed[~fraud[reviewed]]
        assumed = sample(np.flatnonzero(~labelled), self.assumed_genuine, rng)
        return np.concatenate([*(rows[-_LATEST_VERDICTS:] for rows in classes), assumed])

    def _daily(
        self, context: Context, labelled: Mask, fraud: Mask, rng: np.random.Generator
    ) -> dict[str, Any]:
        """What is slow to learn is kept until the day ends, or until there is far more to learn."""
        pool = context.pool
        late = labelled & (pool.labels.delayed != UNKNOWN)
        sizes = [len(labelled), int(np.count_nonzero(late)), int(np.count_nonzero(late & fraud))]
        kept = context.state.get("daily")
        if kept and kept["day"] == pool.today and np.allclose(sizes, kept["sizes"], rtol=0.5):
            return kept
        encoder = context.encoder
        count = min(len(labelled), _NORM_ROWS)
        evenly = np.arange(count) * len(labelled) // max(count, 1)
        norms = Norms.fit(encoder, encoder.transform(pool, evenly))
        expert = None
        if self.delayed and 0 < sizes[2] < sizes[1]:
            expert = self._slow_expert(pool, encoder, norms, labelled, fraud, rng).to_data()
        context.state["daily"] = {
            "day": pool.today,
            "sizes": sizes,
            "frauds": sizes[2],
            "encoder": encoder.to_data(),
            "norms": norms.to_data(),
            "expert": expert,
        }
        return context.state["daily"]

    def _slow_expert(
        self,
        pool: Pool,
        encoder: Encoder,
        norms: Norms,
        labelled: Mask,
        fraud: Mask,
        rng: np.random.Generator,
    ) -> Expert:
        """Rows are sampled, and each counts for those left out, so the risks stay true to scale."""
        reviewed = pool.labels.feedback != UNKNOWN
        strata = (
            (labelled & fraud, _MOST_FRAUDS),
            (labelled & ~fraud & reviewed, self.max_genuine),
            (labelled & ~fraud & ~reviewed, self.max_genuine),
        )
        drawn = [(sample(np.flatnonzero(mask), most, rng), mask.sum()) for mask, most in strata]
        rows = np.concatenate([part for part, _ in drawn])
        counts = np.concatenate([np.full(len(part), n / max(len(part), 1)) for part, n in drawn])
        x, y = encoder.transform(pool, rows), fraud[rows]
        signs, prior = scorecard.design(norms, x), self._prior(norms)
        # Most genuine payments show no sign and teach little, so few of those are kept.
        floor = min(1.0, _EASY_SHARE * self.max_genuine / len(rows))
        chance = np.clip(20 * expit(scorecard.log_odds(signs, prior)), floor, 1)
        chance[y] = 1
        kept = rng.random(len(rows)) < chance
        x, y, signs, counts = x[kept], y[kept], signs[kept], (counts / chance)[kept]
        weights = scorecard.update(prior, signs, y, counts)
        start = scorecard.log_odds(signs, weights)
        return Expert(weights, self.boosting.boost(x, y.astype(np.float64), counts, rng, start))


def _trust(frauds: int) -> float:
    return frauds / (frauds + _HALF_TRUST)
