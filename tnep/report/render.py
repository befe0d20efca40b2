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
LINE_LETTERS = 150  # that fit across a landscape page in \footnotesize


def latex(text: str) -> str:
    return "".join(_LATEX.get(letter, letter) for letter in " ".join(text.split()))


def markdown(text: str) -> str:
    # An underscore inside a word emphasises nothing.
    return re.sub(r"[\\`*\[\]<>|&$~#]|(?<![^\W_])_|_(?![^\W_])", r"\\\g<0>", " ".join(text.split()))


def latex_columns(table: Table) -> str:
    """Plain columns if they fit the page; else each gets a share of its width, and wraps."""
    columns = list(zip(table.header, *table.rows, strict=True))
    longest = [max(map(len, column)) for column in columns]
    aligns = ["l" if place < table.text_columns else "r" for place in range(len(columns))]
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
    """So that a spreadsheet reads 1,234 as a number in any locale."""
    return (
        cell.replace(",", "") if re.fullmatch(r"[0-9]{1,3}(,[0-9]{3})+(\.[0-9]+)?", cell) else cell
    )


def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader("tnep.report"),
        autoescape=select_autoescape(["html"]),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"latex": latex, "markdown": markdown, "latex_columns": latex_columns}
    templates.filters |= {
        "pieces": pieces,
        "column_widths": column_widths,
        "table_width": table_width,
        "table_widths": lambda blocks: sorted(
            {table_width(b) for b in blocks if isinstance(b, Table)}
        ),
    }
    templates.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    templates.filters["kind"] = lambda block: type(block).__name__
    return templates


def single_page(title: str, blocks: list[Block]) -> str:
    """Its policy lets no script run but those of its maps."""
    images = {block.name: _png(block) for block in blocks if isinstance(block, Picture)}
    scripts = [text for block in blocks if isinstance(block, NetworkMap) for text in block.scripts]
    hashes = [base64.b64encode(hashlib.sha256(s.encode()).digest()).decode() for s in scripts]
    page = _templates().get_template("index.html")
    return page.render(title=title, blocks=blocks, images=images, script_hashes=hashes)


def render(out: Path, title: str, blocks: Iterable[Block], files: dict[str, str]) -> None:
    templates = _templates()
    for folder in ("figures", "tables", "plans"):
        (out / folder).mkdir(parents=True, exist_ok=True)

    document, images, texts = [], {}, dict(files)
    for block in blocks:
        document.append(block)
        if isinstance(block, Picture):
            images[block.name] = _save(block, out / "figures")
        elif isinstance(block, Table):
            rows = (map(_plain_number, row) for row in block.rows)
            texts[f"tables/{block.name}.csv"] = csv_text(block.header, rows)
            texts[f"tables/{block.name}.tex"] = templates.get_template("table.tex").render(
                table=block
            )
    for name in ("index.html", "report.md", "tables.tex"):
        texts[name] = templates.get_template(name).render(
            title=title, blocks=document, images=images, script_hashes=[]
        )
    for name, text in texts.items():
        (out / name).write_text(text, encoding="utf-8", errors="replace")


def _png(picture: Picture) -> str:
    """As base64."""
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
