"""The manual as a site: ``make docs``. Its source is the whole clone, so links work in both."""

project = "alsnb"
root_doc = "docs/index"
include_patterns = ["README.md", "docs/*.md", "docs/*.rst", "notebooks/*.ipynb"]
exclude_patterns = [".*", "build", "alsnb-course"]
extensions = [
    "myst_nb",
    "sphinx.ext.autodoc",
    "sphinx.ext.napoleon",
    "sphinx-mathjax-offline",  # Readers fetch nothing from elsewhere.
]

myst_enable_extensions = ["dollarmath"]
myst_heading_anchors = 3
nb_execution_mode = "off"  # The tests hold the stored outputs to the code.
nb_code_prompt_show = "Show the working"
nb_code_prompt_hide = "Hide the working"

default_role = "py:obj"
autodoc_member_order = "bysource"
autodoc_typehints = "none"
autodoc_default_options = {"members": True, "undoc-members": True}
napoleon_use_ivar = True

html_theme = "furo"
html_title = "alsnb"
html_show_copyright = False
html_copy_source = False
html_show_search_summary = False  # Excerpts need a server, and the site is also read from disk.
html_static_path = ["theme/static"]
html_css_files = ["manual.css"]
html_extra_path = ["theme/index.html"]
