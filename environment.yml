# In a checkout: conda env create -f environment.yml && conda activate kreisslib
# The packages come from the same pinned list as those of `make`.
name: kreisslib
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python=3.11
  - pip
  - pip:
      - -r requirements.txt
      - -e .
