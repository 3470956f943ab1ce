title: Secure precoding with finite alphabets
author: The pgsvd developers
copyright: "2027"
only_build_toc_files: true
exclude_patterns: [.venv, ".*", _build, build, dist, README.md, CONTRIBUTING.md, "**.ipynb_checkpoints"]
bibtex_bibfiles: [book/references.bib]

repository:
  url: ""  # the project's GitHub address; setting it switches on the Binder and Colab buttons
  branch: main

execute:
  execute_notebooks: force
  exclude_patterns: [notebooks/benchmarks.ipynb, notebooks/training.ipynb]  # shown with their stored outputs
  timeout: 600
  stderr_output: error

parse:
  myst_enable_extensions: [dollarmath, colon_fence]

sphinx:
  recursive_update: true
  extra_extensions: [sphinx_proof, sphinx-mathjax-offline, sphinx.ext.autodoc, sphinx.ext.napoleon, sphinx.ext.viewcode]
  local_extensions:
    plain_notebooks: book/_ext
    citations: book/_ext
    edition: book/_ext
    pages: book/_ext
    search_entries: book/_ext
    side_by_side: book/_ext
    source_archive: book/_ext
  config:
    nb_execution_raise_on_error: true
    nb_execution_show_tb: true
    nb_merge_streams: true
    nb_ipywidgets_js: {}  # it would come from the network; pages show a still picture instead
    autodoc_typehints: none
    autodoc_preserve_defaults: true
    autodoc_member_order: bysource
    # The built-in section cannot put several names in one entry.
    napoleon_custom_sections: [[Attributes, params_style]]
    myst_heading_anchors: 3
    bibtex_default_style: plain
    html_context: {default_mode: auto}
    html_static_path: [book/_static]
    html_css_files: [book.css]
    html_js_files: [fit.js, search.js]
    copybutton_prompt_text: '>>> |\.\.\. '
    copybutton_prompt_is_regexp: true
    numfig_secnum_depth: 1
    math_numfig: true
    html_theme_options:
      use_download_button: true
      navbar_persistent: []  # the sidebar has the search field
    mathjax3_config:
      tex:
        packages: {"[-]": [noundefined]}  # so that an unknown macro shows as an error
