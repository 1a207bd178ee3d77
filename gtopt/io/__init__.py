"""Instances from and to files: one module to a format, with parsing apart from opening."""

import sys

from gtopt.io.files import read, read_all, write
from gtopt.io.results import certificates

sys.modules[f"{__name__}.certificates"] = certificates  # where saved pickles look for what `check` returns

__all__ = ["read", "read_all", "write"]
