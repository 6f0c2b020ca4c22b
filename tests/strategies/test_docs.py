import re
from pathlib import Path

import pytest

from strategies import Strategy, preset_names

DOCS = Path(__file__).parents[2] / "docs"


def blocks(page, language):
    found = re.findall(rf"```{language}\n(.*?)```", (DOCS / page).read_text(), re.DOTALL)
    assert found
    return found


def test_every_preset_has_a_row_in_the_manual_and_no_other_name_has():
    presets = (DOCS / "strategies.md").read_text().split("## Writing your own")[0]
    first_cells = re.findall(r"^\| (`.*?) \|", presets, re.MULTILINE)
    assert sorted(re.findall(r"`(.*?)`", " ".join(first_cells))) == preset_names()


@pytest.mark.parametrize("document", blocks("strategies.md", "toml"), ids=lambda text: text[:20])
def test_the_manuals_documents_are_valid(document):
    assert Strategy.from_toml(document).phases


def test_the_notebook_examples_run_in_order(capsys):
    examples, names = blocks("library.md", "python"), {"__name__": "notebook"}
    for example in examples:
        exec(example, names)
    assert len([line for line in examples[0].splitlines() if line]) < 10
    assert "<Run of odal-uncertainty under daily" in capsys.readouterr().out
