"""What the manual says of the code is so."""

import re

import pytest
import yaml
from processes import ROOT

import tnep
from tnep.io.columns import PLAN, SYSTEM_TABLES
from tnep.io.template import column_guide
from tnep.model.defaults import choices, defaults

PAGES = [ROOT / name for name in ("README.md", "CONTRIBUTING.md", "CHANGELOG.md")]
PAGES += sorted(ROOT.glob("docs/*.md"))


def read(name):
    return (ROOT / name).read_text(encoding="utf-8")


def test_the_citation_and_the_changelog_have_the_version():
    assert yaml.safe_load(read("CITATION.cff"))["version"] == tnep.__version__
    assert re.search(r"^## (.*)", read("CHANGELOG.md"), re.MULTILINE)[1] == tnep.__version__


def test_the_reference_lists_every_public_name():
    listed = re.findall(r"^- `tnep\.(\w+)`", read("docs/api.md"), re.MULTILINE)
    assert sorted(listed) == sorted([*tnep.__all__, "figures"])


def test_the_readme_leads_to_every_page():
    linked = re.findall(r"\]\((.+?)\)", read("README.md").partition("\n## Manual\n")[2])
    assert {ROOT / link for link in linked} >= set(PAGES) - {ROOT / "README.md"}


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_the_source_that_a_page_names_exists(page):
    """A folder of the package, a file, or a file and a name in it, as in `io/load.py`: `locate`."""
    pattern = r"`(tnep/[\w/]+|\w+/[\w/]+\.py)`(?:: `(\w+)`)?"
    for path, name in re.findall(pattern, read(page)):
        found = [root / path for root in (ROOT, ROOT / "tnep") if (root / path).exists()]
        assert found, path
        assert not name or re.search(rf"(def|class) {name}\b", read(found[0])), (path, name)


@pytest.mark.parametrize("schema", [*SYSTEM_TABLES, PLAN], ids=lambda schema: schema.name)
def test_the_columns_are_those_of_the_schema(schema):
    assert column_guide(schema) in read("docs/columns.md")


def test_every_setting_and_parameter_is_named():
    manual = "".join(map(read, ROOT.glob("docs/*.md")))
    algorithms = [defaults("algo", algo) for algo in choices("algo")]
    keys = set(defaults("system", "file")).union(*algorithms)
    assert not [key for key in keys if not re.search(rf"`(system\.|algo\.)?{key}\b", manual)]


def test_the_parameters_of_ega_plus_have_their_defaults():
    shown = dict(
        re.findall(r"^\| `(\w+)` \| `?([\d.]+|true)`? \|", read("docs/algorithms.md"), re.M)
    )
    assert shown
    for key, value in shown.items():
        assert yaml.safe_load(value) == defaults("algo", "ega_plus")[key], key


def anchors(page):
    headings = re.findall(r"^#+ (.*)", read(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings}


def test_every_link_leads_to_a_file_and_a_heading():
    for page in [*PAGES, ROOT / "results" / "README.md"]:
        for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", read(page)):
            target = page.parent / path if path else page
            assert target.exists(), (page.name, path)
            assert not anchor or anchor in anchors(target), (page.name, path, anchor)


def test_the_python_examples_run():
    examples = re.findall(r"```python\n(.*?)```", "".join(map(read, PAGES)), re.DOTALL)
    assert read("examples/plugin/annealing.py") in examples
    for code in examples:
        exec(code, {})


def test_the_names_on_the_page_of_the_model_are_in_the_code():
    words = set(re.findall(r"\w+", "".join(map(read, ROOT.glob("tnep/**/*.py")))))
    missing = set(re.findall(r"`(\w+)`", read("docs/model.md"))) - words
    assert not missing
