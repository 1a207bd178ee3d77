"""Certificates in gtopt's own terms: the checker's verdicts as our errors, and files of certificates."""

import json
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple

from gtopt.errors import BUG, CertificateError, SolverError
from gtopt.plans import Plan
from gtopt.proof import checker
from gtopt.result import Result


class _Claim(NamedTuple):
    name: str
    objective: int
    bound: int


class Proven(_Claim):
    """What a certificate proves. It unpacks as `(name, objective, bound)`.

    Attributes:
        after: For a plan that was made after a given schedule, the number of exchanges in that schedule.
            The bound then holds only for plans that start with them. Otherwise it is 0.
    """

    after = 0

    def __repr__(self) -> str:
        condition = f", after={self.after}" if self.after else ""
        return f"{super().__repr__()[:-1]}{condition})"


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
        proven = Proven(*checker.check(certificate))
    proven.after = certificate.get("after", 0)
    return proven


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
