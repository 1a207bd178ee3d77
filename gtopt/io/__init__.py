"""Instances from and to files: one module to a format, with parsing apart from opening."""

from collections.abc import Sequence
from typing import Any

from gtopt.base.masks import Label
from gtopt.io.files import read, read_all, write
from gtopt.io.sizes.reading import read_frame
from gtopt.io.stated import with_rules
from gtopt.rules import OBJECT_READERS, RULE_READERS, SIZE_READERS, Contacts


def _read_object(contacts: Any, nodes: Sequence[Label], unmatched: str | None) -> Contacts:
    from gtopt.io.contacts.files import read_object  # which brings numpy with it

    return read_object(contacts, nodes, unmatched)


OBJECT_READERS.append(_read_object)
RULE_READERS.append(with_rules)
SIZE_READERS.append(read_frame)

__all__ = ["read", "read_all", "write"]
