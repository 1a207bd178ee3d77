"""Kernels, their compiler and their cache."""
