import doctest
import re

import pytest

import slpmodels
from slpmodels import exceptions, simulation
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A Python block, and the block of its output if one follows at once.
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_blocks_run_and_print_what_the_page_shows(page, tmp_path, monkeypatch, capsys):
    names = {}
    monkeypatch.chdir(tmp_path)
    for code, shown in BLOCK.findall(page.read_text("utf-8")):
        exec(code, names)
        assert capsys.readouterr().out.split() == shown.split()


@pytest.mark.parametrize("owner", [slpmodels.SemiparametricLP, simulation.StructuralModel])
def test_docstring_examples(owner):
    names = {owner.__name__: owner}
    examples = doctest.DocTestFinder().find(owner, module=False, globs=names)
    results = [doctest.DocTestRunner().run(example) for example in examples]
    assert sum(result.attempted for result in results) > 0
    assert sum(result.failed for result in results) == 0


def test_the_readme_is_short_and_its_links_work():
    text = PAGES[0].read_text("utf-8")
    assert len(text.splitlines()) <= 150
    assert [
        link for link in re.findall(r"\]\((docs/[^)#]+)", text) if not (ROOT / link).exists()
    ] == []


def test_every_warning_class_has_advice():
    rows = re.findall(
        r"^\| (`\w+Warning`.*?) \|", (ROOT / "docs/trust.md").read_text("utf-8"), re.M
    )
    classes = {name for name in exceptions.__all__ if name.endswith("Warning")}
    assert set(re.findall(r"\w+", " ".join(rows))) == classes - {"SLPWarning"}
