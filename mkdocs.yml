# The manual's site, which scripts/docs.sh builds with Zensical.
site_name: mibci
site_description: Compare EEG decoders on the same folds.
docs_dir: build/docs  # docs/, as scripts/stage_docs.py copies it
site_dir: build/site
use_directory_urls: false
extra_css: [stylesheets/manual.css]

validation:
  links: {not_found: warn, anchors: warn}

theme:
  font: false  # The pages load nothing from other sites.
  features: [navigation.tabs, navigation.footer, navigation.top, content.code.copy, search.highlight]
  palette:
    - {media: "(prefers-color-scheme: light)", scheme: default}
    - {media: "(prefers-color-scheme: dark)", scheme: slate}

markdown_extensions:
  - tables
  - pymdownx.highlight
  - pymdownx.superfences
  - toc:
      permalink: true
      slugify: {object: pymdownx.slugs.slugify, kwds: {case: lower}}  # the anchors that GitHub makes

nav:
  - Home:
      - index.md
      - machines.md
      - upgrading.md
  - Tutorials:
      - tutorials/first-comparison.md
      - tutorials/own-recordings.md
      - tutorials/own-network.md
      - tutorials/is-my-score-real.md
      - tutorials/sweep.md
      - tutorials/live-decoding.md
  - How-to:
      - Data:
          - your-recordings.md
          - data.md
          - cleaning.md
      - Models:
          - choosing.md
          - training.md
          - pretrained.md
          - transfer.md
          - tuning.md
      - Running studies:
          - configuration.md
          - python.md
          - sweeps.md
          - wandb.md
      - Reading results:
          - report.md
          - audit.md
          - explain.md
      - Adding your own:
          - own-networks.md
          - extending.md
          - plugins.md
      - Live decoding:
          - bundles.md
          - live.md
          - pseudo-online.md
          - ssvep-live.md
      - Other paradigms:
          - ssvep.md
          - erp.md
          - groups.md
          - emotion.md
      - Coming from:
          - from-moabb.md
          - from-braindecode.md
          - from-lightning-hydra-template.md
  - Reference:
      - Overview: reference/README.md
      - reference/commands.md
      - Config keys:
          - reference/config/general.md
          - reference/config/data.md
          - reference/config/models.md
          - reference/config/protocols.md
          - reference/config/training.md
      - Python API:
          - reference/api/studies.md
          - reference/api/data.md
          - reference/api/datasets.md
          - reference/api/models.md
          - reference/api/steps.md
          - reference/api/features.md
          - reference/api/protocols.md
          - reference/api/report.md
          - reference/api/audit.md
          - reference/api/bundles.md
          - reference/api/runs.md
      - What is shipped:
          - models.md
          - protocols.md
          - features.md
          - formats.md
          - results.md
  - Background:
      - glossary.md
      - statistics.md
      - performance.md
      - limitations.md
      - fast-passes.md
      - replications.md
      - architecture.md
