"""A Sphinx extension: a public name in backticks links to its page in the API reference.

The pages stay plain Markdown that way, and so read as well in the repository as on the site.
"""

import re
from collections import defaultdict

from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.nodes import make_refnode

# The name that starts a literal such as fit_many, metrics.brier_score or CensoredMLE("gamma").
NAME = re.compile(r"([\w.]+)(\(.*)?", re.DOTALL)
NO_LINK_INSIDE = (nodes.reference, nodes.title)


def reference_pages(app: Sphinx) -> dict[str, tuple[str, str]]:
    """(page, anchor) by each way to write a name: whole, or from any of its dots on."""
    meanings = defaultdict(list)
    functions = {}  # predict_distribution is also a method of every estimator
    for path, _, kind, page, anchor, _ in app.env.get_domain("py").get_objects():
        parts = path.split(".")
        # A module goes only by its whole name, since "target" or "metrics" may mean other things.
        for start in range(1 if kind == "module" else len(parts)):
            meanings[".".join(parts[start:])].append((page, anchor))
        if kind == "function":
            functions[parts[-1]] = (page, anchor)
    return functions | {name: places[0] for name, places in meanings.items() if len(places) == 1}


def link_names(app: Sphinx, doctree: nodes.document, page: str) -> None:
    pages = reference_pages(app)
    for literal in list(doctree.findall(nodes.literal)):
        found = NAME.fullmatch(literal.astext())
        if found and found[1] in pages and not isinstance(literal.parent, NO_LINK_INSIDE):
            link = make_refnode(app.builder, page, *pages[found[1]], literal.deepcopy())
            literal.replace_self(link)


def setup(app: Sphinx) -> dict[str, bool]:
    app.connect("doctree-resolved", link_names)
    return {"parallel_read_safe": True}
