site_name: sohopy
use_directory_urls: false # So that the site also opens from a folder.
strict: true

nav:
  - Home: index.md
  - Tutorial:
      - tutorial.md
  - How-to guides:
      - desk.md
      - logbook.md
      - fews.md
      - mornings.md
      - auto.md
      - flood-control.md
      - operating-rules.md
      - power.md
      - compare.md
      - worth.md
      - baselines.md
      - report.md
      - rainfall-runoff.md
      - CHANGELOG.md
  - Reference:
      - commands.md
      - case-file.md
      - formats.md
      - api.md
      - reference.md
      - The Gatineau example: cases/gatineau/README.md
  - Methods:
      - promises.md
      - formulation.md
      - outlook.md
      - steps.md
      - water-values.md
      - forecasts.md
      - scores.md
      - results.md
      - performance.md
  - Development:
      - CONTRIBUTING.md
      - architecture.md
      - extending.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

exclude_docs: |
  *.py
  __pycache__/
hooks: [docs/site_hooks.py]

theme:
  name: material
  font: false
  features: [content.code.copy, navigation.sections, navigation.footer]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true, toc_depth: 3 }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_section_style: list
            heading_level: 3
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_source: false
            show_bases: false
