site_name: Wardcast
use_directory_urls: false  # so that site/index.html opens without a server
exclude_docs: |
  *.py
  __pycache__/
validation:
  omitted_files: warn
  anchors: warn
  unrecognized_links: warn

theme:
  name: material
  font: false  # the default fonts are fetched from Google
  features: [navigation.sections, navigation.footer, toc.integrate]

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc: { permalink: true }

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            extensions: [docs/signatures.py]
            filters: ["!^_"]
            heading_level: 3
            members_order: source
            separate_signature: true
            show_bases: false
            show_root_heading: true
            show_source: false
            docstring_section_style: list
            docstring_options: { returns_multiple_items: false, warn_missing_types: false }

nav:
  - index.md
  - For analysts:
      - forecasting.md
      - app.md
      - reading.md
      - findings.md
      - planning.md
      - everyday.md
      - seasons.md
      - stays.md
      - nowcasts.md
      - routine.md
  - For researchers:
      - your-model.md
      - own-models.md
      - backtests.md
      - study.md
      - scores.md
      - report.md
      - curves.md
      - clusters.md
  - For hub teams:
      - submitting.md
      - hubs.md
  - Methods:
      - learned.md
      - models.md
      - ensembles.md
      - simulator.md
      - measurements.md
  - Reference:
      - formats.md
      - api.md
      - upgrading.md
      - architecture.md
