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
  - Getting started: [install.md, tutorial.md, model.md, glossary.md]
  - Simulating: [commands.md, tui.md, ends.md, rod.md, species.md, sweeps.md, python.md]
  - Measuring: [analysis.md, avalanches.md, traces.md, trace-files.md, comparing.md, dynamics.md, forces.md, fitting.md, fitting-the-rod.md, movies.md]
  - Reference: [settings.md, output.md, api.md, methods.md, store.md, changelog.md]
  - Evidence: [accuracy.md, paper.md, performance.md]
  - Contributing: [architecture.md, engine.md, contributing.md]
