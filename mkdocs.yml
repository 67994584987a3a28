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
