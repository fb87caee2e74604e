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
  - Concepts: concepts.md
  - Compare rules:
      - Tutorial: tutorials/compare-rules.md
      - Experiments: experiments.md
      - Welfare: models/welfare.md
      - Parties that plan: models/planning.md
      - The VaR rule: models/var-rule.md
      - Reports and results: results.md
      - Dashboard: dashboard.md
  - Model my fund:
      - Tutorial: tutorials/own-fund.md
      - Assets and swaps: assets.md
      - Markets: markets.md
      - Longevity: longevity.md
      - The FTK: models/ftk.md
      - Studies: studies.md
  - Move to the Wtp:
      - Tutorial: tutorials/wtp.md
      - The contracts: models/wtp.md
  - Stress a US plan:
      - Tutorial: tutorials/us-plan.md
      - Funding rules: models/us-funding.md
  - Extend the model:
      - Write your own parts: tutorials/plug-ins.md
      - Use Mesa's tools: tutorials/mesa.md
      - Architecture: architecture.md
      - Contributing: contributing.md
  - The papers:
      - Floor and cap: models/floor-cap.md
      - Repeated VaR: models/repeated-var.md
      - Nominal and real VaR: models/funding-var.md
      - Retirement: models/retirement.md
      - Final salary: models/final-salary.md
      - Contributions: models/contributions.md
      - Investment: models/investment.md
  - Reference:
      - Commands: commands.md
      - Keys: scenario-reference.md
      - File formats: file-formats.md
      - Python API: api.md
      - Performance: performance.md
      - Limits: limits.md
