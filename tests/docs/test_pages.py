import doctest
import re

import pytest

import slpmodels
from slpmodels import simulation
from tests.support import ROOT

PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
# A Python block, and the block of its output if one follows at once.
BLOCK = re.compile(r"```python\n(.*?)```\n(?:\n```text\n(.*?)```)?", re.DOTALL)


@pytest.mark.parametrize(
    "page", [p for p in PAGES if "```python" in p.read_text("utf-8")], ids=lambda p: p.name
)
def test_blocks_run_and_print_what_the_page_shows(page, request, tmp_path, monkeypatch, capsys):
    text, names = page.read_text("utf-8"), {}
    monkeypatch.chdir(tmp_path)
    if "fredgraph.csv" in text:
        (tmp_path / "fredgraph.csv").symlink_to(
            request.getfixturevalue("public_data") / "gasoline.csv"
        )
    for code, shown in BLOCK.findall(text):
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
