"""What the manual says of the code is so."""

import re

import pytest
import yaml
from processes import ROOT

import tnep

PAGES = [*ROOT.glob("*.md"), *ROOT.glob("docs/*.md")]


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
