import ast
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


def remarks_in_the_source():
    """Yield the code of each note and warning, with the name of a warning's class."""
    for path in (ROOT / "slpmodels").rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text("utf-8"))):
            name = ast.unparse(node.func).rpartition(".")[2] if isinstance(node, ast.Call) else ""
            if name in ("warn", "warning", "note", "Remark") and hasattr(node.args[0], "values"):
                yield from [
                    (f"moved-{each}", "StateWarning") for each in ("exposure", "weights", "absorb")
                ]
            elif name in ("warn", "warning") and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value, node.args[1].id
            elif name in ("note", "Remark") and isinstance(node.args[0], ast.Constant):
                yield node.args[0].value, ""


def test_the_page_of_warnings_has_every_code_with_its_class():
    text = (ROOT / "docs/warnings.md").read_text("utf-8")
    rows = re.findall(r"^\| (`[^|]*`) \| (?:`(\w+Warning)` \|)?", text, re.M)
    listed = {(code, name) for codes, name in rows for code in re.findall(r"[\w-]+", codes)}
    assert listed == set(remarks_in_the_source())
    classes = {name for name in exceptions.__all__ if name.endswith("Warning")}
    assert {name for _, name in listed} == classes - {"SLPWarning"} | {""}


def test_the_method_pages_name_functions_that_exist():
    text = "".join(page.read_text("utf-8") for page in PAGES)
    references = re.findall(r"`([\w/]+\.py): ([\w, ]+)`", text)
    assert len(references) > 40
    for path, names in references:
        source = (ROOT / "slpmodels" / path).read_text("utf-8")
        for name in names.split(", "):
            assert re.search(rf"(def|class) {name}\b", source), f"{path}: {name}"
