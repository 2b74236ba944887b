site_name: napari-aniso
site_description: Denoise microscopy images, z-stacks and time-lapses by anisotropic diffusion
site_dir: build/site
use_directory_urls: false  # so that the pages also open from a disk, without a server
strict: true
hooks: [docs/hooks.py]
exclude_docs: |
  *.py
  __pycache__/
watch: [README.md, src]

nav:
  - Home: index.md
  - Installing: install.md
  - Tutorial: tutorial.md
  - Tasks:
      - A movie: tasks/movie.md
      - Calcium traces: tasks/calcium.md
      - Tracking: tasks/tracking.md
      - A z-stack: tasks/z-stack.md
      - Several channels: tasks/channels.md
      - A folder: tasks/folder.md
      - Tuning K: tasks/tuning.md
      - Can I measure on the result?: tasks/measuring.md
      - Reporting it in a paper: tasks/reporting.md
  - Looking things up:
      - The panel: panel.md
      - Choosing a filter: choosing-a-filter.md
      - Auditing a result: audit.md
      - Python: python.md
      - Command line and large data: command-line.md
      - File formats: formats.md
      - Measures and samples: measures.md
  - How it works, and how well:
      - Auto: auto.md
      - Methods: methods.md
      - The papers: papers.md
      - Benchmarks: benchmarks.md
  - Reference:
      - Denoising and recipes: reference/denoising.md
      - Filters: reference/filters.md
      - Measures and samples: reference/measures.md
  - Architecture and contributing: architecture.md

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

theme:
  name: material
  font: false  # the pages fetch nothing
  features: [navigation.sections, content.code.copy]
  palette:
    - media: "(prefers-color-scheme: light)"
      scheme: default
    - media: "(prefers-color-scheme: dark)"
      scheme: slate

markdown_extensions:
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true

plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          paths: [src]
          options:
            docstring_style: numpy
            docstring_section_style: list
            members_order: source
            separate_signature: true
            show_root_heading: true
            show_root_full_path: false
            show_signature_annotations: true
            show_source: false
