"""Make `misty`, for the scripts beside this file, the package that this workflow came with.

That is the code which a run has hashed, whatever other copy is installed. And a conda environment
gets Misty without the libraries of the Python that started the run.
"""

# Python has resolved the links in a script's folder, and `os.path` is slow to import.
_ROOT = __file__.rsplit("/", 3)[0]
# In a wheel the workflow lies in misty/_shipped, and in a clone beside misty.
__path__ = [_ROOT.removesuffix("/_shipped") if _ROOT.endswith("/_shipped") else f"{_ROOT}/misty"]
