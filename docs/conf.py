"""Sphinx settings. Building the site runs the code on its pages, and the worked jobs."""

import os
import sys
from pathlib import Path

from skcensor import __version__

sys.path.insert(0, str(Path(__file__).parent))

project = "skcensor"
version = release = __version__
extensions = [
    "sphinx.ext.autodoc",
    "sphinx.ext.autosummary",
    "numpydoc",
    "myst_nb",
    "sphinx_gallery.gen_gallery",
    "link_names",
]
exclude_patterns = ["_build", "_templates", "jobs/*.ipynb"]
templates_path = ["_templates"]

html_theme = "furo"
html_title = "skcensor"
html_show_copyright = False
html_static_path = ["_static"]
html_css_files = ["outputs.css"]

# The pages are plain Markdown. Jupytext reads each python block as a cell, and MyST-NB runs it.
nb_custom_formats = {".md": ["jupytext.reads", {"fmt": "md"}]}
nb_execution_mode = "force"
nb_execution_in_temp = True
nb_execution_timeout = 300
nb_execution_raise_on_error = True
nb_merge_streams = True
nb_output_stderr = "remove-warn"
myst_heading_anchors = 3
os.environ.pop("MPLBACKEND", None)  # or the pages would draw into no picture

sphinx_gallery_conf = {
    "examples_dirs": "../examples/jobs",
    "gallery_dirs": "jobs",
    "filename_pattern": r"\.py$",
    "within_subsection_order": "NumberOfCodeLinesSortKey",
    "abort_on_example_error": True,
    "reference_url": {"skcensor": None},
    "download_all_examples": False,
    "write_computation_times": False,
    "show_signature": False,
}

autosummary_ignore_module_all = False
autodoc_typehints = "none"
numpydoc_show_class_members = False
numpydoc_class_members_toctree = False
toc_object_entries_show_parents = "hide"
