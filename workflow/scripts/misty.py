"""Make `misty`, for the scripts beside this file, the package that this workflow came with.

That is the code which a run has hashed, whatever other copy is installed. And a conda environment
gets Misty without the libraries of the Python that started the run.
"""

from os.path import dirname, realpath

_ROOT = dirname(dirname(dirname(realpath(__file__))))  # noqa: PTH120 (pathlib is slow to import)
# In a wheel the workflow lies in misty/_shipped, and in a clone beside misty.
__path__ = [dirname(_ROOT) if _ROOT.endswith("_shipped") else f"{_ROOT}/misty"]  # noqa: PTH120
