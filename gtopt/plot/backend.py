"""Imports matplotlib, even if MPLBACKEND names a backend that is not installed.

Jupyter sets that variable for the commands that it runs, which may be in another environment.
"""

import os
import sys
from contextlib import suppress

if "matplotlib" not in sys.modules and (_backend := os.environ.pop("MPLBACKEND", None)):
    try:
        import matplotlib
    finally:
        os.environ["MPLBACKEND"] = _backend
    with suppress(ValueError):
        matplotlib.rcParams["backend"] = _backend
