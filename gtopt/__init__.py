"""The exact solver for Give-and-Take exchange.

Importing the package loads plain Python only. Numba, OR-Tools and matplotlib load when first needed.
"""

import importlib
from types import ModuleType

from gtopt import theory
from gtopt.api import generate, load, plan, regret, solve
from gtopt.custom import CpSatModel
from gtopt.errors import CertificateError, GtoptError, InputError, ScheduleError, SolverError, TooLargeError
from gtopt.instance import Instance
from gtopt.io import read, read_all, write
from gtopt.io.results.loading import check, verify
from gtopt.methods.table import METHODS
from gtopt.nodes import by_node
from gtopt.plans import Plan
from gtopt.protocols import protocol
from gtopt.result import Result
from gtopt.verifier import Replay

__version__ = "0.6.0"

__all__ = [
    "METHODS",
    "CertificateError",
    "CpSatModel",
    "GtoptError",
    "InputError",
    "Instance",
    "Plan",
    "Replay",
    "Result",
    "ScheduleError",
    "SolverError",
    "TooLargeError",
    "by_node",
    "check",
    "generate",
    "load",
    "plan",
    "protocol",
    "read",
    "read_all",
    "regret",
    "solve",
    "theory",
    "verify",
    "write",
]


def __getattr__(name: str) -> ModuleType:
    if name in ("bench", "plot"):
        return importlib.import_module(f"gtopt.{name}")
    raise AttributeError(f"module 'gtopt' has no attribute {name!r}")
