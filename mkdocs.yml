site_name: ruralgrid
use_directory_urls: false # so that the pages also open from disk
exclude_docs: "*.py\n__pycache__/"
hooks: [docs/pictures.py]
extra_css: [manual.css]

theme:
  name: readthedocs
  highlightjs: false # it would be loaded from the network
  navigation_depth: 2

validation:
  omitted_files: warn
  absolute_links: warn
  unrecognized_links: warn
  anchors: warn

nav:
  - Introduction: index.md
  - Guides:
      - first-village.md
      - survey.md
      - tender.md
      - region.md
      - page.md
      - qgis.md
  - Reference:
      - inputs.md
      - fetch.md
      - demand.md
      - years.md
      - finance.md
      - editing.md
      - outputs.md
      - languages.md
      - settings.md
      - api.md
      - glossary.md
  - Studies:
      - uncertainty.md
      - community.md
      - expand.md
      - continuity.md
  - Method:
      - method.md
      - plant.md
      - siting.md
      - layout.md
      - network.md
      - medium-voltage.md
      - validation.md
      - papers.md
      - architecture.md
