site_name: hybridtorch
site_description: Hybrid time-series forecasting in PyTorch, free of look-ahead
use_directory_urls: false # so that the built site opens from a folder

theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.superfences

hooks: [scripts/manual.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            show_root_heading: true
            show_root_full_path: false

validation:
  anchors: warn

nav:
  - index.md
  - tutorial.md
  - How to:
      - forecasting.md
      - data.md
      - bad-data.md
      - weather-runs.md
      - day-ahead.md
      - fleet.md
      - totals.md
      - evaluation.md
      - comparison.md
      - report.md
      - daily.md
      - sweeps.md
      - own-model.md
      - training.md
      - export.md
      - coming-from.md
      - upgrading.md
  - Models:
      - models.md
      - auto.md
      - weather-model.md
      - pretrained.md
      - learners.md
      - decomposition.md
  - Explanations:
      - quantiles.md
      - reproduction.md
      - benchmarks.md
      - limits.md
      - architecture.md
  - Reference:
      - options.md
      - api.md
      - command-line.md
      - model-files.md
      - glossary.md
