site_name: alm_abm
site_description: What does a pension rule cost, what does it protect, and who pays?
strict: true
use_directory_urls: false
exclude_docs: |
  /generate_reference.py
  __pycache__/
validation:
  omitted_files: warn
  unrecognized_links: warn
  anchors: warn
theme:
  name: material
  font: false
  features: [navigation.sections, content.code.copy]
extra_css: [manual.css]
markdown_extensions:
  - tables
  - pymdownx.superfences
  - toc: {permalink: true, toc_depth: 3}
plugins:
  - search
  - mkdocstrings:
      handlers:
        python:
          options:
            docstring_style: numpy
            docstring_options: {warnings: false}
            docstring_section_style: list
            heading_level: 3
            members_order: source
            show_bases: false
            show_root_full_path: false
            show_root_heading: true
            show_source: false
nav:
  - Quick start: index.md
  - Tutorials:
      - Compare two rules: tutorials/compare-rules.md
      - Model your own fund: tutorials/own-fund.md
      - Write your own parts: tutorials/plug-ins.md
      - Use Mesa's tools: tutorials/mesa.md
  - Guide:
      - Concepts: concepts.md
      - Scenarios: scenarios.md
      - Experiments: experiments.md
      - Studies: studies.md
      - Results: results.md
      - Markets: markets.md
      - Longevity: longevity.md
      - Dashboard: dashboard.md
      - Scoring people: cohort.md
  - Models:
      - Welfare: models/welfare.md
      - The VaR rule: models/var-rule.md
      - The FTK: models/ftk.md
      - Floor and cap: models/floor-cap.md
      - Repeated VaR: models/repeated-var.md
      - Nominal and real VaR: models/funding-var.md
      - Retirement: models/retirement.md
      - Final salary: models/final-salary.md
      - Contributions: models/contributions.md
      - Investment: models/investment.md
  - Reference:
      - Commands: commands.md
      - Scenario keys: scenario-reference.md
      - File formats: file-formats.md
      - Python API: api.md
  - Project:
      - Architecture: architecture.md
      - Performance: performance.md
      - Limits: limits.md
      - Contributing: contributing.md
