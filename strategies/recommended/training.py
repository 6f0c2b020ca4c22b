"""How `recommended` learns: fast from verdicts in every round, and slowly from everything daily."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from pydantic import Field
from scipy.special import expit

from strategies.arrays import Floats, Keys, Matrix, Rows
from strategies.context import Context, Pick
from strategies.days import DAY
from strategies.lags import LagCurve, learn_lags, timed_reports
from strategies.learners import ExtraTrees, Learner, LightGBM
from strategies.model import Model
from strategies.pool import Pool
from strategies.recommended import effects, scorecard
from strategies.recommended.examples import Known, Sample
from strategies.recommended.model import Expert, Panel
from strategies.recommended.norms import Norms
from strategies.recommended.record import Record
from strategies.recommended.signs import learn_norms
from strategies.recommended.silence import silence_weight, silent_rows
from strategies.training.base import Training

_SCORECARD_SAY = 0.2
#: With this many frauds to learn from, a trained expert has half of its full say.
_HALF_TRUST = 20
#: About how many genuine rows that show no warning sign the boosted trees see.
_EASY_ROWS = 6_000
#: Silence is evidence about a card or a merchant once this share of reports would have come.
_PATIENCE = 0.8
#: Larger leaves than this would need too many frauds of a new kind to see it.
_LARGEST_LEAF = 3


def _boosting() -> LightGBM:
    return LightGBM(
        trees=60,
        learning_rate=0.2,
        leaves=5,
        min_leaf=10,
        l2=5,
        features=0.5,
        bins=255,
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
    #: Where reports come at times of their own, learn how late, and trust silence no sooner.
    #: The state of a strategy is stored under its `repr`, which therefore stays as it was.
    lags: bool = Field(True, repr=False)
    max_genuine: int = Field(60_000, ge=1)

    def fit(self, context: Context, rng: np.random.Generator) -> Model:
        known = Known.of(context.pool.labels, self.scenario)
        daily = self._daily(context, known, rng)
        norms = Norms.from_data(daily["norms"])
        if daily.get("reports") and len(reported := timed_reports(context.pool)):
            rows, counts = known.with_reports(reported, self.assumed_genuine, rng)
        else:
            counts = np.ones(len(rows := known.fast_rows(self.assumed_genuine, rng)))
        x, fraud = _as_it_stood(context, norms, rows), known.fraud[rows]
        weights = self._scorecard(norms, known, rows, x, counts)
        experts, say = {"scorecard": Expert(weights)}, {"scorecard": _SCORECARD_SAY}
        if self.feedback and fraud.any() and not fraud.all():
            cards = context.pool.transactions.card[known.reviewed]
            fitted = _for_cards(context.strategy.learner, cards).fit(
                norms.evened(x), fraud, rng, counts
            )
            experts["feedback"], say["feedback"] = Expert(fitted=fitted), _trust(fraud.sum())
        if daily["expert"]:
            experts["delayed"] = Expert.from_data(daily["expert"])
            say["delayed"] = _trust(daily.get("frauds", daily["sizes"][2]))
        if self.adaptive:
            merit = _record(context, norms).merit(context.pool)
            say = {name: weight * merit[name] for name, weight in say.items()}
        kinds = {"feedback": context.strategy.learner.kind, "delayed": self.boosting.kind}
        trained_on = {
            "labels": int(np.count_nonzero(known.labelled)),
            "frauds": int(np.count_nonzero(known.fraud)),
            "learner": " + ".join(kinds.get(name, name) for name in experts),
        }
        say = {name: weight / sum(say.values()) for name, weight in say.items()}
        # A card adds up the small risks of its payments, which the feedback expert overrates.
        has_cards = "card" in context.pool.transactions.entities
        return Panel(norms, experts, say, trained_on, consensus=has_cards)

    def remember(self, context: Context, picks: Sequence[Pick]) -> None:
        if picks and context.trained and isinstance(panel := context.model, Panel):
            rows = np.array([pick.row for pick in picks])
            record = _record(context, panel.norms).extended(panel, context.pool, rows)
            context.state["record"] = vars(record)

    def _prior(self, norms: Norms) -> Floats:
        weights = scorecard.beliefs(norms)
        weights[1:] *= self.priors
        return weights

    def _scorecard(
        self, norms: Norms, known: Known, rows: Rows, x: Matrix, counts: Floats
    ) -> Floats:
        """From verdicts and random rows. Reported frauds would teach it that fraud has no signs."""
        if not known.reviewed.any():
            return self._prior(norms)
        fraud, signs = known.fraud[rows], scorecard.design(norms, x)
        counts = counts * (known.reviewed[rows] | ~fraud)
        return scorecard.update(self._prior(norms), signs, fraud, counts)

    def _daily(self, context: Context, known: Known, rng: np.random.Generator) -> dict[str, Any]:
        """What is slow to learn is kept for the day, unless the data grows or shrinks by half."""
        pool, sizes, kept = context.pool, known.sizes(), context.state.get("daily")
        reports = self._reports(pool)
        if kept and kept["day"] == pool.today:
            before = [*kept["sizes"], kept.get("reports", 0)]
            if np.allclose([*sizes, reports], before, rtol=0.5):
                return kept
        older = _older(pool) if reports else None
        curve = learn_lags(pool, *(older[:1] if older else ())) if reports else LagCurve()
        norms, frauds, sample = learn_norms(context.encoder, pool), sizes[2], None
        # Where most reports beat the delay, silence until then is as good as the desk takes it for.
        if curve.reports and (pool.delay is None or curve.median > pool.delay + 1):
            norms = replace(norms, patience=round(curve.days_until(_PATIENCE) * DAY))
        if self.delayed and (curve.reports or 0 < frauds < sizes[1]):
            sample = self._sample(context, norms, known, older if curve.reports else None, rng)
            if norms.patience:
                risk = self._verdicts_risk(context, norms, known, sample.x, rng)
                weight = np.where(
                    sample.spoken, 1, silence_weight(curve.share_by(sample.age), risk)
                )
                sample = replace(sample, counts=sample.counts * weight)
            frauds = int(np.count_nonzero(sample.fraud)) if curve.reports else frauds
        expert = None
        if sample is not None and sample.fraud.any() and not sample.fraud.all():
            expert = self._slow_expert(norms, sample, rng).to_data()
        context.state["daily"] = {
            "day": pool.today,
            "sizes": sizes,
            "reports": reports,
            "frauds": frauds,
            "norms": norms.to_data(),
            "expert": expert,
        }
        return context.state["daily"]

    def _verdicts_risk(
        self, context: Context, norms: Norms, known: Known, x: Matrix, rng: np.random.Generator
    ) -> Floats:
        """The risks of `x` by a scorecard that late reports cannot have misled."""
        rows = known.fast_rows(self.assumed_genuine, rng)
        seen = _as_it_stood(context, norms, rows)
        weights = self._scorecard(norms, known, rows, seen, np.ones(len(rows)))
        return expit(scorecard.log_odds(scorecard.design(norms, x), weights))

    def _reports(self, pool: Pool) -> int:
        """How many frauds can say that reports come at times of their own."""
        if not self.lags or self.scenario not in ("known", "chargebacks"):
            return 0
        return len(timed_reports(pool)) + (pool.older.frauds if pool.older else 0)

    def _sample(
        self,
        context: Context,
        norms: Norms,
        known: Known,
        older: tuple[Pool, Floats] | None,
        rng: np.random.Generator,
    ) -> Sample:
        """Of the window's labels, and of what is kept of the days before it."""
        known = _with_silence(known, context.pool) if norms.patience else known
        rows, counts = known.slow_rows(self.max_genuine, rng)
        x = _as_it_stood(context, norms, rows)
        sample = Sample.of(context.pool, rows, x, known.fraud[rows], counts)
        if older:
            pool, counts = older
            known = _with_silence(Known.of(pool.labels, self.scenario), pool)
            rows, drawn_for = known.slow_rows(self.max_genuine, rng)
            x = norms.matrix(pool, rows)
            sample += Sample.of(pool, rows, x, known.fraud[rows], counts[rows] * drawn_for)
        return _thinned(norms, sample, rng)

    def _slow_expert(self, norms: Norms, sample: Sample, rng: np.random.Generator) -> Expert:
        signs = scorecard.design(norms, sample.x)
        x, fraud, counts = norms.evened(sample.x), sample.fraud, sample.by_episode()
        weights = scorecard.update(self._prior(norms), signs, fraud, counts)
        if found := effects.learn(norms, x, fraud, counts, scorecard.log_odds(signs, weights)):
            # A sign such as a rare country first takes the credit that is due to a few values.
            offset = effects.log_odds(norms, x, found)
            weights = scorecard.update(self._prior(norms), signs, fraud, counts, offset)
            found = effects.learn(norms, x, fraud, counts, scorecard.log_odds(signs, weights))
        start = scorecard.log_odds(signs, weights) + effects.log_odds(norms, x, found)
        trees = self.boosting.boost(x, fraud.astype(np.float64), counts, rng, start)
        return Expert(weights, trees, found)


def _older(pool: Pool) -> tuple[Pool, Floats] | None:
    """The days before the window take long to load, and are of no use without a lag curve."""
    older = pool.older
    if older and older.frauds and (older.has_timed_reports or len(timed_reports(pool))):
        return older.load()
    return None


def _for_cards(learner: Learner, reviewed: Keys) -> Learner:
    """A card's payments are near copies, so a leaf should hold as many as a reviewed card has."""
    if not isinstance(learner, ExtraTrees) or not len(reviewed):
        return learner
    leaf = min(math.ceil(len(reviewed) / len(np.unique(reviewed))), _LARGEST_LEAF)
    return learner.model_copy(update={"min_leaf": max(learner.min_leaf, leaf)})


def _with_silence(known: Known, pool: Pool) -> Known:
    """Take the silent payments for genuine from a day old."""
    silent = silent_rows(pool) & (pool.transactions.time < pool.clock - DAY)
    return replace(known, labelled=known.labelled | silent)


def _thinned(norms: Norms, sample: Sample, rng: np.random.Generator) -> Sample:
    """Most genuine payments show no sign and teach little, so few of those are kept.

    Each counts for those left out, so the risks stay true to scale.
    """
    signs = scorecard.design(norms, sample.x)
    believed = expit(scorecard.log_odds(signs, scorecard.beliefs(norms)))
    chance = np.minimum(np.maximum(20 * believed, _EASY_ROWS / max(len(believed), 1)), 1)
    chance[sample.fraud | sample.spoken] = 1
    return replace(sample, counts=sample.counts / chance)[rng.random(len(chance)) < chance]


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
