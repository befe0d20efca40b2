"""Sphinx's settings for `scripts/docs`. The pages are plain Markdown, which GitHub shows too.

What GitHub could not show is added as they are read: the navigation, from the README's tables of
pages, and the docstrings of the names that api.md lists.
"""

import inspect
import logging
import pkgutil
import re
import shutil
import sys
from pathlib import Path

from docutils.nodes import document
from pygments.lexers.special import TextLexer
from sphinx.addnodes import desc_addname
from sphinx.application import Sphinx

import tnep

ROOT = Path(__file__).parents[1]
RESULTS = "results/README"


def linked_pages(markdown: str) -> list[str]:
    return list(dict.fromkeys(re.findall(r"\]\((\w[\w/-]*)\.md\)", markdown)))


def read(page: str) -> str:
    return (ROOT / f"{page}.md").read_text(encoding="utf-8")


project = "tnep"
release = tnep.__version__
extensions = ["myst_parser", "sphinx.ext.autodoc"]
root_doc = "README"
# Only linked pages are taken, because users write reports of their own into these folders.
include_patterns = [f"{page}.md" for page in (root_doc, *linked_pages(read(root_doc)))]
include_patterns += [f"results/{page}.md" for page in linked_pages(read(RESULTS))]
exclude_patterns = [".*", "build", "results/store"]
myst_heading_anchors = 4
smartquotes = False  # it would turn the two dashes of a flag into one
default_role = "literal"  # docstrings mark code as Markdown does
python_use_unqualified_type_names = True
python_maximum_signature_line_length = 90
toc_object_entries_show_parents = "hide"

html_theme = "furo"
html_title = f"tnep {release}"
html_copy_source = html_show_copyright = html_use_index = html_domain_indices = False
html_show_search_summary = False  # it fetches the pages, which a browser refuses under file://


def navigation(pages: list[str], caption: str = "") -> str:
    options = [":hidden:", *([f":caption: {caption}"] if caption else [])]
    return "\n".join(["", "```{toctree}", *options, "", *pages, "```", ""])


def find(name: str) -> object:
    """A name under `tnep.`, or a class that users are handed but never import."""
    if name.startswith("tnep."):
        return pkgutil.resolve_name(name)
    for public in tnep.__all__:
        getattr(tnep, public)  # imports its module
    modules = [module for path, module in sys.modules.items() if path.startswith("tnep.")]
    (found,) = {vars(module)[name] for module in modules if name in vars(module)}
    return found


def docstrings(item: re.Match[str]) -> str:
    """An item of api.md, which has a name and then its members, as autodoc's directives."""
    name, *members = re.findall(r"`(.+?)`", item[0])
    thing = find(name)
    if inspect.ismodule(thing):
        lines = [f".. automodule:: {name}", *(f".. autofunction:: {name}.{m}" for m in members)]
    elif inspect.isclass(thing):
        # The empty brackets hide the constructor, which is not public.
        path = name if name.startswith("tnep.") else f"{thing.__module__}.{name}"
        lines = [f".. autoclass:: {path}()", ""]
        lines += [f"   {member_directive(thing, member)}" for member in members]
    else:
        lines = [f".. autofunction:: {name}"]
    return "\n".join(["```{eval-rst}", *lines, "```", ""])


def member_directive(owner: type, name: str) -> str:
    member = inspect.getattr_static(owner, name, None)
    if inspect.isfunction(member) or isinstance(member, classmethod):
        return f".. automethod:: {name}"
    return f".. auto{'property' if hasattr(member, '__get__') else 'attribute'}:: {name}"


def complete(app: Sphinx, page: str, source: list[str]) -> None:
    text = source[0]
    if page == root_doc:
        for group in text.partition("\n## Manual\n")[2].split("\n### ")[1:]:
            text += navigation(linked_pages(group), caption=group.partition("\n")[0])
    elif page == RESULTS:
        text += navigation(linked_pages(text))
    elif page == "docs/api":
        text = re.sub(r"^- `.*\n(?:  .*\n)*", docstrings, text, flags=re.MULTILINE)
    elif page.endswith("/report"):
        text = f"---\nnosearch: true\n---\n{text}"  # its tables would match almost any search
    source[0] = text


def hide_private_modules(app: Sphinx, tree: document) -> None:
    for prefix in list(tree.findall(desc_addname)):
        if prefix.astext() not in ("tnep.", "tnep.figures."):
            prefix.parent.remove(prefix)


def add_index(app: Sphinx, error: Exception | None) -> None:
    if not error:
        shutil.copy(app.outdir / f"{root_doc}.html", app.outdir / "index.html")


def setup(app: Sphinx) -> None:
    logging.getLogger("numexpr").setLevel(logging.WARNING)  # it greets when pandas imports it
    app.add_lexer("csv", TextLexer)
    app.connect("source-read", complete)
    app.connect("doctree-read", hide_private_modules)
    app.connect("build-finished", add_index)
