"""From a path to bytes, and from bytes to text."""

import gzip
import io
import os
import re
import struct
import sys
import zipfile
import zlib
from typing import IO

from gtopt.base import limits
from gtopt.base.output import PathLike
from gtopt.errors import InputError, quoted

_UNICODE = ["ascii", "utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
_CODE_PAGES = ["cp1252", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gb18030", "cp949", "big5"]
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A))]
_BESIDE_DATA = re.compile(
    r"/$|(?:^|/)(?:\.[^./]|__MACOSX/|(?:readme|licen[cs]e)(?:\.(?:txt|md|rst))?$)", re.I
)
_CHUNK = 1 << 16
_DAMAGE = (
    zipfile.BadZipFile,
    zlib.error,
    EOFError,
    OSError,
    RuntimeError,
    ValueError,
    struct.error,
)


def shown(path: PathLike) -> str:
    """Return the name of a file as messages give it."""
    return "standard input" if path == "-" else os.fspath(path)


def _drain(stream: IO[bytes]) -> bytes:
    chunks, size = [], 0
    while chunk := stream.read(_CHUNK):
        size += len(chunk)
        limits.check_bytes(size)
        chunks.append(chunk)
    return b"".join(chunks)


def _unpacked(data: bytes) -> bytes:
    """Return the one file of an archive, beside any notes. A workbook that fits the limit stays as it is."""
    if data.startswith(b"\x1f\x8b"):
        data = _drain(gzip.open(io.BytesIO(data)))  # type: ignore[arg-type]  # noqa: SIM115
    if not data.startswith(b"PK\x03\x04"):
        return data
    archive = zipfile.ZipFile(io.BytesIO(data))
    limits.check_bytes(sum(member.file_size for member in archive.infolist()))
    # With bzip2 or LZMA, `zipfile` can unpack gigabytes in one read, whatever size the archive states.
    if any(
        each.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED) for each in archive.infolist()
    ):
        raise InputError(
            "the zip is damaged, or packed in an unusual way; unpack it, and name the file in it"
        )
    if "[Content_Types].xml" in archive.namelist():
        return data
    members = [each for each in archive.infolist() if not _BESIDE_DATA.search(each.filename)]
    if len(members) != 1:
        raise InputError(f"the archive has {len(members)} files; unpack it, and name the one with the data")
    return _drain(archive.open(members[0]))


def load(path: PathLike) -> bytes:
    """The bytes of a file or of standard input ("-"), unpacked."""
    try:
        if path == "-":
            data = _drain(sys.stdin.buffer)
        else:
            with open(path, "rb") as stream:
                limits.check_bytes(os.fstat(stream.fileno()).st_size)
                data = _drain(stream)
    except FileNotFoundError:
        raise InputError("there is no such file; check the path") from None
    except IsADirectoryError:
        raise InputError("this is a folder; name the files in it") from None
    except OSError as error:
        raise InputError(f"cannot read it ({error.strerror}); check the path and its permissions") from None
    try:
        return _unpacked(data)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(
            f"the archive or workbook is damaged or locked ({error}); save or download it again"
        ) from None


def _encoding_of(data: bytes) -> str:
    import chardet

    found = chardet.detect_all(
        data, include_encodings=_UNICODE + _CODE_PAGES, max_bytes=len(data) + 1, compat_names=False
    )
    # A single accent fits several code pages equally well.
    return (
        max(found, key=lambda each: (each["confidence"], each["encoding"] == "cp1252"))["encoding"] or "utf-8"
    )


def code_page(data: bytes) -> str | None:
    """Return the code page that some text is most likely in, or None if it is in Unicode."""
    return None if (name := _encoding_of(data)) in _UNICODE else name


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """Return the text with "\\n" for every line end, and its code page if that had to be guessed."""
    if data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"BZh9", b"\xfd7zXZ")) or data[257:262] == b"ustar":
        raise InputError(
            "this is a kind of file that gtopt does not read, such as a tar archive, a PDF or an old "
            "workbook; unpack it, or save it as CSV, xlsx or JSON"
        )
    name = encoding or _encoding_of(data)
    try:
        text = data.decode(name)
    except LookupError:
        raise InputError(f"there is no encoding {quoted(name)}; give one such as utf-8 or cp1252") from None
    except UnicodeError as error:
        line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
        raise InputError(
            f"line {line}: the text is not {name}; save it as UTF-8, or give its --encoding"
        ) from None

    if "\r" in text:
        text = text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.replace("\ufeff", "").rstrip("\x1a")
    if fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.S):  # pasted from Markdown
        text = fenced[1]
    if control := next((character for character in _CONTROLS if character in text), None):
        line = text.count("\n", 0, text.index(control)) + 1
        raise InputError(f"line {line}: the character {control!r} is not text; save the file as CSV")
    if not text or text.isspace():
        raise InputError("the file is empty; give one with at least one node")
    return text, None if encoding or name in _UNICODE else name
