import pytest

from strategies import load_preset
from strategies.errors import InputError
from strategies.lab.plan import Plan, load_plan, shipped_plans


def test_a_plan_is_the_product_of_its_lists():
    plan = Plan.from_toml('strategies = ["hrq", "sr"]\nbudgets = [5, 10, 20]\nseeds = 4\nfolds = 2')
    trials = {(t.strategy.name, t.budget, t.seed, t.fold) for t in plan.trials()}
    assert len(trials) == len(plan.trials()) == 2 * 3 * 4 * 2
    assert plan.rules(10, 3).to_table().items() >= {"budget": 10, "seed": 3}.items()


def test_a_streams_budget_is_its_reviews_a_day():
    plan = Plan.parse({"strategies": ["tbbts"], "protocol": "stream", "budgets": [108]})
    assert plan.rules(108, 0).review_seconds == 800


@pytest.mark.parametrize("name", shipped_plans())
def test_a_shipped_plan_loads_and_survives_being_stored(name):
    plan = load_plan(shipped_plans()[name])
    assert Plan.from_toml(plan.to_toml()) == plan


def test_a_strategy_file_is_opened_only_beside_a_plan_on_disk(tmp_path):
    (tmp_path / "mine.toml").write_text('extends = "hrq"')
    text = f"strategies = ['{tmp_path / 'mine.toml'}']"
    (tmp_path / "plan.toml").write_text(text)
    assert load_plan(tmp_path / "plan.toml").strategies[0].phases == load_preset("hrq").phases
    with pytest.raises(InputError, match="nknown strategy"):
        Plan.from_toml(text)


@pytest.mark.parametrize(
    ("lines", "message"),
    [
        ("strategies = []", "at least 1"),
        ('strategies = ["hqr"]', r'strategies\[1\].*"hqr"'),
        ('strategies = ["sr", "sr"]', '"sr" is given 2 times'),
        ("seed = 3", 'did you mean "seeds"'),
        ("seeds = 0", "at least 1"),
        ("seeds = 1000000000000", "more than 10,000 runs"),
        ("budgets = [0]", r"budgets\[1\]"),
        ('measure = "precision_at_50"', "Unknown daily measure"),
        ("target = 0.7", "A target needs"),
        ("protocol = { seed = 4 }", 'under "seeds"'),
        ('budgets = [50, 5]\nprotocol = { kind = "pool", initial_labels = 9 }', "a budget of 5"),
        ("data.periods = [{ first = 2024-02-01, last = 2024-01-01 }]", "swap"),
        ("data.periods = [{ last = 2024-02-01 }, { first = 2024-02-01 }]", "share a day"),
        ("folds = ", "not valid TOML"),
    ],
)
def test_a_bad_plan_is_refused_with_the_reason(lines, message):
    start = "" if lines.startswith("strategies") else 'strategies = ["random"]\n'
    with pytest.raises(InputError, match=message):
        Plan.from_toml(start + lines)
