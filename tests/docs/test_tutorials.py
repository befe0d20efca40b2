"""The tutorials, followed as they are written.

A page's blocks are taken in order. One after "Save this as `NAME`:" becomes that file, and an `sh`
block is run. Each line of a `text` block must be in the last command's output, spacing aside.
"""

import re
import shlex
import shutil

import openpyxl
import pytest
from processes import ROOT, TNEP

from tnep.cli import main

BLOCK = re.compile(
    r"(?:Save\sthis\sas\s`(\S+)`:\n\n)?^```(\w+)\n(.*?)^```", re.DOTALL | re.MULTILINE
)
WORKBOOK = ROOT / "examples" / "valley.xlsx"


def page(name):
    return (ROOT / "docs" / f"tutorial-{name}.md").read_text(encoding="utf-8")


def follow(text, folder, run):
    """`run` takes a command and the exit code that it must have, and returns its output."""
    output = ""
    for file, language, body in BLOCK.findall(text):
        if file:
            (folder / file).write_text(body, encoding="utf-8")
        elif language == "sh":
            code = re.search(r"# ends with exit code (\d)", body)
            output = run(body, int(code[1]) if code else 0)
        else:
            assert language == "text", f"this block is neither saved, run nor compared:\n{body}"
            for line in body.splitlines():
                assert " ".join(line.split()) in " ".join(output.split()), output


def test_the_workbook_has_the_tables_of_the_page():
    shown = {}
    for sheet, table in re.findall(r"The sheet `(.+?)`[^|]*((?:\|.*\n)+)", page("planning")):
        header, _, *rows = (row.strip("| ").split(" | ") for row in table.splitlines())
        shown[sheet] = [header, *rows]
    assert shown == {
        sheet.title: [list(map(str, row)) for row in sheet.values]
        for sheet in openpyxl.load_workbook(WORKBOOK)
    }


@pytest.mark.services
def test_from_a_spreadsheet_to_a_plan(user, monkeypatch, capsys):
    def run(command, code):
        program, *arguments = shlex.split(command, comments=True)
        assert (program, main(arguments)) == ("tnep", code)
        return capsys.readouterr().out

    monkeypatch.chdir(user.folder)
    shutil.copy(WORKBOOK, user.folder)
    follow(page("planning"), user.folder, run)
    for name in ("results/plans/valley/index.html", "results/plans/valley/plan.xlsx"):
        assert (user.folder / name).exists()


@pytest.mark.services
def test_from_an_algorithm_to_a_table_for_a_paper(user):
    def run(command, code):
        tnep = f'tnep() {{ {shlex.join(TNEP)} "$@"; }}'
        return user.spawn(["bash", "-ec", f"{tnep}\n{command}"]).finish(code)

    follow(page("research"), user.folder, run)
    for name in ("index.html", "tables/*-effort.tex", "tables/*-tests.tex", "figures/*.pdf"):
        assert list((user.folder / "paper").glob(name))
