"""Instances from and to files: one module to a format, with parsing apart from opening."""

from gtopt.io.files import read, read_all, write

__all__ = ["read", "read_all", "write"]
