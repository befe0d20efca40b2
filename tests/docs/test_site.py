"""The site of `scripts/docs`, opened from its files in a browser."""

import subprocess
import sys

import pytest
from processes import ROOT

import tnep

pytestmark = [pytest.mark.slow, pytest.mark.services]


def test_the_site_builds_without_a_warning_and_works_offline(tmp_path, browser):
    options = "--quiet", "--fail-on-warning", "--conf-dir", "docs"
    subprocess.run([sys.executable, "-m", "sphinx", *options, ".", tmp_path], cwd=ROOT, check=True)
    page, requests, errors = browser.new_page(), [], []
    page.on("request", lambda request: requests.append(request.url))
    page.on("requestfailed", errors.append)
    page.on("pageerror", errors.append)

    page.goto((tmp_path / "index.html").as_uri())
    page.get_by_placeholder("Search").fill("preventive outage")
    page.keyboard.press("Enter")
    page.locator("#search-results").get_by_role("link", name="N-1 security").first.click()
    page.wait_for_url("**/docs/security.html*")

    page.get_by_role("link", name="API reference").first.click()
    reference = page.wait_for_selector("#api-reference").inner_text()
    assert all(f"tnep.{name}" in reference for name in tnep.__all__)
    assert tnep.solve.__doc__.splitlines()[0].replace("`", "") in reference
    assert not errors
    assert all(url.startswith(("file:", "data:")) for url in requests)
