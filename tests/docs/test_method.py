import re

from tests.support import ROOT


def test_the_method_page_names_functions_that_exist():
    references = re.findall(
        r"`([\w/]+\.py): ([\w, ]+)`", (ROOT / "docs/method.md").read_text("utf-8")
    )
    assert len(references) > 40
    for path, names in references:
        source = (ROOT / "slpmodels" / path).read_text("utf-8")
        for name in names.split(", "):
            assert re.search(rf"(def|class) {name}\b", source), f"{path}: {name}"
