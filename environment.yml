# conda env create -f environment.yml, from the checkout. The versions are bounded in pyproject.toml.
name: pumpamp
channels:
  - conda-forge
dependencies:
  - python>=3.11,<3.15
  - pip
  - pip:
      - -e .[notebooks]
