"""Certificates in gtopt's own terms: the checker's verdicts as our errors, and files of certificates."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

from gtopt.errors import BUG, CertificateError, SolverError
from gtopt.plans import Plan
from gtopt.proof import checker
from gtopt.result import Result


@dataclass(frozen=True)
class Proven:
    """What a certificate proves.

    Attributes:
        name: That of its instance.
        objective: The objective of its schedule, or the cost of its plan.
        bound: No schedule has a higher objective, or no plan a lower cost.
        after: For a plan that was made after a given schedule, the number of exchanges in that schedule.
            The bound then holds only for plans that start with them. Otherwise it is 0.
    """

    name: str
    objective: int
    bound: int
    after: int = 0


@contextmanager
def _verdict() -> Iterator[None]:
    try:
        yield
    except checker.Rejected as error:
        raise CertificateError(f"{error}; make the certificate again with --certificate") from None


def parse(text: str) -> list[Any]:
    """Read the certificates in a text."""
    with _verdict():
        return list(checker.documents(text))


def check(certificate: Any) -> Proven:
    """Check a certificate, given as an object or as JSON text. Raises `CertificateError` with the reason.

    Returns the `name`, `objective` and `bound` that it proves.
    """
    if isinstance(certificate, str):
        certificate, *more = parse(certificate.removeprefix("\ufeff"))
        if more:
            raise CertificateError("the text has several certificates; check one line at a time")
    with _verdict():
        return Proven(*checker.check(certificate), certificate.get("after", 0))


def render(result: Result | Plan) -> str:
    """The certificate of a result or a plan as a line of JSON, once the checker has accepted it."""
    certificate = result.certificate
    try:
        checker.check(certificate)
    except checker.Rejected as error:
        if str(error) == checker.TOO_MUCH:
            raise CertificateError(
                f"no certificate was saved, as {error}; give a shorter --time-limit"
            ) from None
        raise SolverError(f"the checker rejects the certificate ({error}); {BUG}") from None
    return json.dumps(certificate, separators=(",", ":")) + "\n"
