import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from strategies.cards import AnyFraud, Logarithmic, Max, Softmax, Sum, top_cards

# Carcillo et al., tables 2 and 4. Card A is 0, and card B is 1.
RISK = np.array([0.90, 0.88, 0.87, 0.83, 0.20])
CARD = np.array([0, 1, 1, 0, 1])


@pytest.mark.parametrize(
    ("score", "table_3", "table_5"),
    [
        (Max(), ["0.90", "0.88"], ["0.90", "0.88"]),
        (Softmax(alpha=1), ["0.87", "0.88"], ["0.87", "0.74"]),
        (Logarithmic(epsilon=0), ["34.21", "34.55"], ["34.21", "34.55"]),
    ],
)
def test_carcillos_tables_come_out_to_the_printed_digits(score, table_3, table_5):
    assert [f"{value:.2f}" for value in score.combine(RISK[:4], CARD[:4])] == table_3
    assert [f"{value:.2f}" for value in score.combine(RISK, CARD)] == table_5


def test_a_low_risk_adds_a_third_to_the_logarithmic_score_at_the_papers_epsilon():
    scores = Logarithmic(epsilon=1e-3).combine(np.array([0.2, 0.901]), np.array([0, 1]))
    assert scores == pytest.approx([1 / 3, 21.8543], abs=1e-4)


def test_independent_risks_combine_as_chances_or_as_a_count():
    risk, card = np.array([0.5, 0.2, 1.0]), np.array([0, 0, 1])
    assert AnyFraud().combine(risk, card) == pytest.approx([0.6, 1.0])
    assert Sum().combine(risk, card) == pytest.approx([0.7, 1.0])


@pytest.mark.parametrize("score", [Softmax(alpha=1e6), Logarithmic(epsilon=0), AnyFraud()])
def test_certain_risks_give_finite_scores(score):
    assert np.isfinite(score.combine(np.array([0.0, 1.0, 1.0]), np.array([0, 1, 1]))).all()


@settings(max_examples=60, derandomize=True, deadline=None)
@given(
    st.lists(st.tuples(st.integers(0, 8), st.integers(0, 16)), min_size=1, max_size=60),
    st.integers(1, 10),
    st.sampled_from([(Max(), max), (Sum(), sum)]),
)
def test_the_top_cards_are_those_of_a_full_sort(rows, count, way):
    cards, scores = np.array([card for card, _ in rows]), np.array([s / 16 for _, s in rows])
    score, by_hand = way
    places, values = top_cards(scores, cards, count, score, np.random.default_rng(0))
    expected = {card: by_hand(scores[cards == card]) for card in cards}
    assert list(values) == sorted(expected.values(), reverse=True)[:count]
    assert [expected[card] for card in cards[places]] == list(values)
    assert len(set(cards[places])) == len(places)
    assert [scores[cards == card].max() for card in cards[places]] == list(scores[places])


def test_ties_do_not_favour_the_earliest_rows():
    places, _ = top_cards(np.zeros(1000), np.arange(1000), 100, Max(), np.random.default_rng(0))
    assert 400 < places.mean() < 600
