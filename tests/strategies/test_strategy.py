import re
import subprocess
import sys

import pytest

from strategies import InputError, Strategy, load_preset, load_strategy

ONE_PHASE = '[[phases]]\nname = "only"\npolicy = "random"\n'


@pytest.mark.parametrize(
    ("document", "message"),
    [
        (f"bach = 5\n{ONE_PHASE}", r'key "bach" \(did you mean "batch"\?\); choose from name'),
        (f"batch = 0\n{ONE_PHASE}", "In batch: .* greater than or equal to 1, not 0"),
        (ONE_PHASE.replace("random", "randm"), r'phases\[1\].policy: .*"randm".*choose .*odal'),
        (f'cards = "min"\n{ONE_PHASE}', "choose from any, log, max, softmax, sum"),
        (f'training = {{ kind = "feedback", scenario = "x" }}\n{ONE_PHASE}', "'confident'"),
        (f'{ONE_PHASE}until = "frauds"', "never ends"),
        (ONE_PHASE + ONE_PHASE.replace("only", "next"), 'Phase "only" needs an "until"'),
        (f'{ONE_PHASE}until = "labels"\n{ONE_PHASE}', "same name"),
        ("batch = 5", "In phases: this key is required"),
        ("batch = = 5", "not valid TOML.*line 1"),
        ("a = " + "[" * 5000, "nests too deeply"),
        ('extends = "hqr"', 'Unknown strategy "hqr".*hrq'),
        ('extends = "../presets/hrq"', "Unknown strategy"),
        ("extends = [1]", "Unknown strategy"),
        ('extends = "hrq"\n[phases.warm]\nbatch = 1', "choose from cold, warm-up, hot"),
        ('extends = "hrq"\nphases.hot = 3', r"In phases\[3\]"),
    ],
    ids=lambda value: value[:30],
)
def test_a_wrong_document_is_named_with_the_choices(document, message):
    with pytest.raises(InputError, match=message):
        Strategy.from_toml(document)


def test_a_document_changes_only_what_it_names_in_the_preset_it_extends():
    mine = Strategy.from_toml(
        'extends = "window-aggregate"\ntraining.weight = 0.8\nphases.cold.batch = 7'
    )
    preset = load_preset("window-aggregate")
    assert (mine.name, mine.description) == ("custom", "")
    assert (mine.training.weight, mine.training.delayed) == (0.8, preset.training.delayed)
    assert (mine.phases[0].batch, mine.phases[1:]) == (7, preset.phases[1:])


def test_a_table_of_another_kind_inherits_no_settings():
    mine = Strategy.from_toml('extends = "hrq"\nlearner = { kind = "naive-bayes" }')
    assert mine.learner.kind == "naive-bayes"


def test_a_file_works_where_a_preset_does_and_is_named_after_itself(tmp_path):
    (tmp_path / "ours.toml").write_text("\ufeff" + ONE_PHASE)
    assert load_strategy(str(tmp_path / "ours.toml")).name == "ours"
    with pytest.raises(InputError, match="Unknown strategy"):
        load_preset(str(tmp_path / "ours.toml"))


@pytest.mark.parametrize("content", [None, b"\xff\xfe\x00", b"batch = 0"])
def test_a_bad_file_is_named(tmp_path, content):
    path = tmp_path / "bad.toml"
    if content:
        path.write_bytes(content)
    with pytest.raises(InputError, match=re.escape(str(path))):
        load_strategy(path)


def test_the_window_holds_the_delayed_days_and_the_delay():
    assert load_preset("odal").window_days(7) == 30
    long = load_preset("odal").replace(training={"kind": "window", "days": 40})
    assert long.window_days(7) == 40 + 7 + 1


def test_importing_the_package_loads_no_science():
    code = "import sys, strategies; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
