# The libraries that the steps need. Misty's own code comes from beside the workflow.
# `nodefaults` is left out: conda 26 takes it for a channel, which a mirror does not have.
channels:
  - conda-forge
dependencies:
  - python >=3.11
  - anndata >=0.11.4
  - jinja2 >=3.1
  - msgspec >=0.19
  - numba >=0.64
  - numpy >=2.4.5
  - openpyxl >=3.1
  - pandas >=2.3.3
  - pillow >=10
  - pyarrow >=17
  - pyyaml >=6.0.3
  - scipy >=1.15
  - pip
  - pip:
      - fcsparser==0.2.4
