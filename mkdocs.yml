# The manual as a searchable site: mkdocs build, or mkdocs serve
site_name: sffcy
site_dir: build/site
strict: true
theme:
  name: readthedocs
  highlightjs: false  # it would be fetched from another site
extra_css: [site.css]
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [.]
          options:
            docstring_style: numpy
            docstring_options: {warn_missing_types: false}
            extensions: [tools/manual/docstrings.py]
            filters: ["!^_"]
            heading_level: 3
            inherited_members: true
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_root_toc_entry: false
            show_root_full_path: false
            show_source: false
validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn
nav:
  - Home: index.md
  - start.md
  - model.md
  - running.md
  - sweeps.md
  - analysis.md
  - traces.md
  - fitting.md
  - methods.md
  - validation.md
  - reference.md
  - output.md
  - api.md
  - changelog.md
  - contributing.md
