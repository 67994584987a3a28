site_name: hybridtorch
site_description: Hybrid time-series forecasting in PyTorch, free of look-ahead
use_directory_urls: false # so that the built site opens from a folder

theme:
  name: material
  font: false
  features: [navigation.sections, navigation.footer, toc.integrate, content.code.copy]

markdown_extensions:
  - tables
  - toc: { permalink: true }
  - pymdownx.highlight
  - pymdownx.superfences

extra_css: [style.css]
exclude_docs: "*.dot"

hooks: [scripts/manual.py]

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            show_source: false
            filters: public
            members_order: [__all__, source]
            merge_init_into_class: true
            extensions: [scripts/manual_docstrings.py]
            show_root_heading: true
            show_root_full_path: false

validation:
  anchors: warn

nav:
  - Home: index.md
  - tutorial.md
  - How to:
      - Read a file: data.md
      - Read weather files: weather-files.md
      - Handle spikes and outages: bad-data.md
      - forecasting.md
      - Use weather runs: weather-runs.md
      - day-ahead.md
      - Forecast a fleet: fleet.md
      - Add up a fleet, and draw scenarios: totals.md
      - evaluation.md
      - report.md
      - Run it every day: daily.md
      - Export to ONNX, TorchScript or C++: export.md
      - sweeps.md
      - own-model.md
      - training.md
      - coming-from.md
      - upgrading.md
  - Choosing a model:
      - models.md
      - auto.md
      - weather-model.md
      - pretrained.md
      - parts.md
  - Explanations:
      - causality.md
      - leaks.md
      - quantiles.md
      - reproduction.md
      - benchmarks.md
      - architecture.md
  - Reference:
      - command-line.md
      - api.md
      - model-files.md
      - limits.md
      - glossary.md
