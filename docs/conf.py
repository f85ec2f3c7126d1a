"""The site that `make docs` builds from the README, these pages and the tutorials."""

import re
import shutil
from pathlib import Path

from qtomo_est import __version__

project = "qtomo_est"
release = __version__
copyright = "the qtomo_est developers"

# The source folder is the checkout, so that the pages' links are the same as in plain files.
root_doc = "README"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]
extensions = ["myst_nb", "sphinx.ext.autodoc", "sphinx.ext.napoleon", "sphinx-mathjax-offline"]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # the tests run the tutorials; the site shows their saved outputs
default_role = "code"
highlight_language = "python"
autodoc_typehints = "none"
autodoc_member_order = "bysource"
napoleon_custom_sections = [("Attributes", "params_style")]
napoleon_use_param = False  # which would garble an entry for several names
napoleon_use_rtype = False

html_theme = "furo"
html_title = project
html_copy_source = False

SECTIONS = {
    "Start here": ["start", "methods", "pitfalls", "glossary"],
    "How to": [
        "paper",
        "claim",
        "ghz",
        "dicke",
        "energy",
        "gates",
        "sweeps",
        "entanglement",
        "drift",
        "systematics",
        "planning",
        "verify",
    ],
    "Tutorials": ["/notebooks/*"],
    "Reference": [
        "inputs",
        "sdks",
        "detectors",
        "options",
        "api",
        "functions",
        "cli",
        "files",
        "models",
        "framework",
        "benchmarks",
        "architecture",
        "mutation",
    ],
    "Proofs": [
        "guarantee",
        "proofs-scores",
        "proofs-nonlinear",
        "proofs-gates",
        "proofs-collective",
        "proofs-differences",
        "proofs-systematics",
    ],
}


def contents():
    for caption, pages in SECTIONS.items():
        paths = "\n".join(page if page.startswith("/") else f"docs/{page}" for page in pages)
        yield f"\n```{{toctree}}\n:hidden:\n:glob:\n:caption: {caption}\n\n{paths}\n```\n"


def add_contents(app, name, source):
    if name == root_doc:
        source[0] += "".join(contents())


def keep_kets(app, what, name, thing, options, lines):
    """A ket's bar would start a substitution. Examples and quoted code are left alone."""
    for k, line in enumerate(lines):
        if not line.lstrip().startswith((">>>", "...")):
            lines[k] = re.sub(r"(`+[^`]*`+)|\|", lambda found: found[1] or r"\|", line)


def hide_private_signatures(app, what, name, thing, options, signature, returned):
    """Results are made by functions, not by calling their class."""
    if what == "class" and thing.__doc__ and "Parameters" not in thing.__doc__:
        return "", None
    return None


def add_index(app, error):
    if error is None:
        shutil.copy(Path(app.outdir, f"{root_doc}.html"), Path(app.outdir, "index.html"))


def setup(app):
    app.connect("source-read", add_contents)
    app.connect("autodoc-process-docstring", keep_kets)
    app.connect("autodoc-process-signature", hide_private_signatures)
    app.connect("build-finished", add_index)
