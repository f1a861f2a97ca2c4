# `cuffless book` runs the chapters and renders a staged copy of the sources with these settings.
title: Blood Pressure Without a Cuff
author: The cuffless authors
copyright: "2026"
only_build_toc_files: true
bibtex_bibfiles: [book/references.bib]

execute:
  execute_notebooks: "off"
  stderr_output: error

parse:
  myst_enable_extensions: [amsmath, colon_fence, deflist, dollarmath]

# The runner adds repository and launch links when it knows the repository.
repository:
  url: ""

html:
  extra_footer: For research and teaching, not for medical use.

latex:
  use_jupyterbook_latex: false

sphinx:
  extra_extensions:
    - cuffless.companion.builder.extension
    - sphinx-mathjax-offline
    - sphinx.ext.autodoc
    - sphinx.ext.githubpages
    - sphinx.ext.napoleon
  recursive_update: true
  config:
    language: en
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [book.js]
    html_theme_options:
      navbar_persistent: [] # or there are two search boxes
    myst_heading_anchors: 3
    nb_render_markdown_format: myst
    nb_merge_streams: true
    nb_code_prompt_show: Show code
    nb_code_prompt_hide: Hide code
    bibtex_reference_style: author_year
    autodoc_member_order: bysource
    napoleon_use_ivar: true
    # Other projects' inventories would need the network, so their types cannot be links.
    nitpick_ignore_regex:
      - ["py:(class|obj)", ".*"]
      - ["py:.*", "(ValueError|TypeError|KeyError|OSError|Exception)"]
      - ["py:.*", "(numpy|np|pandas|pd|scipy|matplotlib|sklearn|torch|pathlib)\\..*"]
