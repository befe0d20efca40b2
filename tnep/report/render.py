"""Writes a report as HTML, Markdown, CSV and LaTeX, each with its own escaping."""

import base64
import hashlib
import io
import re
import warnings
from collections.abc import Iterable
from pathlib import Path

from jinja2 import Environment, PackageLoader, StrictUndefined, select_autoescape

from tnep.io.plans import csv_text
from tnep.report.document import Block, NetworkMap, Picture, Table
from tnep.report.table_widths import column_widths, pieces, table_width

_LATEX = {
    **{letter: "\\" + letter for letter in "&%$#_{}"},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "*": "{*}",
    "×": r"$\times$",
    "–": "--",
    "−": "$-$",
    "∞": r"$\infty$",
}
LINE_LETTERS = 150  # this many fit across a landscape page in \footnotesize


def latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in " ".join(text.split()))


def markdown(text: str) -> str:
    # An underscore inside a word emphasises nothing.
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def latex_columns(table: Table) -> str:
    """Return the column specification. If the table is too wide, its columns wrap."""
    columns = list(zip(table.header, *table.rows, strict=True))
    longest = [max(map(len, column)) for column in columns]
    aligns = ["l" if index < table.text_columns else "r" for index in range(len(columns))]
    if sum(longest) + 3 * len(columns) <= LINE_LETTERS:
        return "".join(aligns)
    words = [
        max(len(word) for cell in column for word in [*cell.split(), ""]) for column in columns
    ]
    wanted = [
        max(word, min(max(map(len, column[1:]), default=0), 30)) + 3
        for word, column in zip(words, columns, strict=True)
    ]
    ragged = {"l": r"\raggedright", "r": r"\raggedleft"}
    return "".join(
        rf">{{{ragged[align]}\arraybackslash}}"
        rf"p{{\dimexpr{0.99 * width / sum(wanted):.3f}\linewidth-2\tabcolsep}}"
        for align, width in zip(aligns, wanted, strict=True)
    )


def _plain_number(cell: str) -> object:
    """Drop thousands separators, so that a spreadsheet reads 1,234 as a number in any locale."""
    is_number = re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?", cell)
    return cell.replace(",", "") if is_number else cell


def table_widths(blocks: list[Block]) -> list[int]:
    return sorted({table_width(block) for block in blocks if isinstance(block, Table)})


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("tnep.report"),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    filters = latex, markdown, latex_columns, pieces, column_widths, table_width, table_widths
    templates.filters |= {function.__name__: function for function in filters}
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["kind"] = lambda block: type(block).__name__
    return templates


def single_page(title: str, blocks: list[Block]) -> str:
    """Return one HTML file. Its security policy lets only the scripts of its maps run."""
    images = {block.name: _png(block) for block in blocks if isinstance(block, Picture)}
    scripts = [text for block in blocks if isinstance(block, NetworkMap) for text in block.scripts]
    hashes = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts]
    page = _templates().get_template("index.html")
    return page.render(title=title, blocks=blocks, images=images, script_hashes=hashes)


def render(out: Path, title: str, blocks: Iterable[Block], files: dict[str, str]) -> None:
    templates = _templates()
    table_template = templates.get_template("table.tex")
    for folder in ("figures", "tables", "plans"):
        (out / folder).mkdir(parents=True, exist_ok=True)

    document, images, texts = [], {}, dict(files)
    for block in blocks:  # each figure is saved and freed before the next is drawn
        document.append(block)
        if isinstance(block, Picture):
            images[block.name] = _save(block, out / "figures")
        elif isinstance(block, Table):
            rows = (map(_plain_number, row) for row in block.rows)
            texts[f"tables/{block.name}.csv"] = csv_text(block.header, rows)
            texts[f"tables/{block.name}.tex"] = table_template.render(table=block)
    for name in ("index.html", "report.md", "tables.tex"):
        texts[name] = templates.get_template(name).render(
            title=title, blocks=document, images=images, script_hashes=[]
        )
    for name, text in texts.items():
        (out / name).write_text(text, encoding="utf-8", errors="replace")


def _png(picture: Picture) -> str:
    """Return the figure as a PNG in base64."""
    image = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):  # about letters that the font lacks
        picture.figure.savefig(image, format="png", dpi=130, metadata={"Software": None})
    return base64.b64encode(image.getvalue()).decode()


def _save(picture: Picture, folder: Path) -> str:
    """Write the figure's files, and return the PNG as base64."""
    image = _png(picture)
    (folder / f"{picture.name}.png").write_bytes(base64.b64decode(image))
    with warnings.catch_warnings(action="ignore"):
        picture.figure.savefig(folder / f"{picture.name}.pdf", metadata={"CreationDate": None})
    picture.figure.clear()
    return image
