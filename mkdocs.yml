site_name: msefish
site_description: Management strategy evaluation for fish stocks that are followed by research surveys
site_dir: build/site
use_directory_urls: false
theme:
  name: material
  font: false
  features: [navigation.tabs, navigation.footer, content.code.copy]
extra_css: [tables.css]
hooks: [manual/hooks.py]
validation: { omitted_files: warn, anchors: warn, unrecognized_links: warn }
markdown_extensions:
  - toc: { permalink: true }
  - pymdownx.arithmatex: { generic: true }
  - pymdownx.highlight
  - pymdownx.superfences
nav:
  - Getting started: [index.md, coming-from-r.md]
  - Tutorials:
      - tutorials/first-study.md
      - tutorials/ices-request.md
      - tutorials/data-limited.md
      - tutorials/mediterranean-plan.md
      - tutorials/hauls-to-diagnosis.md
      - tutorials/notebook.md
  - Guides:
      - Build an operating model:
          [your-own-data.md, history.md, parameters.md, fleets.md, surveys.md, age-length.md, aladym.md]
      - Test procedures: [rules.md, alarms.md, variants.md, tuning.md, reference-points.md, results.md, advice.md]
      - Analyse a survey:
          [haul-files.md, indicators.md, diagnose.md, assess.md, harvest-rates.md, reproductive-rate.md]
      - Go further: [your-own-component.md, large-runs.md]
  - Methods:
      - methods/seasonal.md
      - methods/aladym.md
      - methods/observation.md
      - methods/rules.md
      - methods/conditioning.md
      - methods/reference-points.md
      - methods/tuning.md
      - methods/assessments.md
      - methods/indicators.md
      - methods/harvest-rates.md
      - methods/reproductive-rate.md
      - methods/monitoring.md
      - methods/bibliography.md
  - Reference: [scenario-reference.md, command-reference.md, python-reference.md, aladym-outputs.md]
  - Evidence:
      - validation.md
      - wklife.md
      - case-studies.md
      - aladym-case-studies.md
      - assessment-trial.md
      - sam-against-surveys.md
      - performance.md
  - Glossary: glossary.md
  - Upgrading: upgrading.md
  - Development: architecture.md
