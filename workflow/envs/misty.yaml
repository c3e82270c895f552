# The libraries that the steps need. Misty's own code comes from beside the workflow.
channels:
  - conda-forge
  - nodefaults
dependencies:
  - python >=3.11
  - anndata >=0.11
  - jinja2 >=3.1
  - msgspec >=0.19
  - numba >=0.61
  - numpy >=2
  - openpyxl >=3.1
  - pandas >=2.2
  - pillow >=10
  - pyarrow >=17
  - pyyaml >=6
  - scipy >=1.13
  - pip
  - pip:
      - fcsparser==0.2.4
