"""From a path to bytes, and from bytes to text."""

import codecs
import gzip
import io
import lzma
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
from gtopt.io.hints import AmbiguityError

_BOMS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_CODE_PAGES = ["cp1252", "cp1250", "cp1251", "cp1253", "cp1255", "cp1256", "cp932", "gbk", "cp949", "big5"]
_CONTROLS = [chr(code) for code in (*range(0x09), *range(0x0E, 0x1A))]
_BESIDE_DATA = re.compile(r"/$|(?:^|/)(?:\.|__MACOSX/|readme|licen[cs]e)", re.I)
_CHUNK = 1 << 22
_OTHER_DAMAGE = (EOFError, OSError, RuntimeError, ValueError, struct.error)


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


def _gunzip(data: bytes) -> bytes:
    try:
        # Deflate packs 1,032 to 1 at most. What could be too large is measured before any of it is kept.
        if len(data) * 1032 > limits.MAX_BYTES:
            with gzip.GzipFile(fileobj=io.BytesIO(data)) as stream:
                while stream.read(1 << 18):
                    limits.check_bytes(stream.tell())
        return gzip.decompress(data)
    except (OSError, EOFError, zlib.error) as error:
        raise InputError(f"the gzip data is damaged ({error}); pack or download the file again") from None


def _unzip(data: bytes) -> bytes:
    """The one file of an archive, beside any notes. A workbook stays as it is, once it is known to fit."""
    try:
        archive = zipfile.ZipFile(io.BytesIO(data))
        limits.check_bytes(sum(member.file_size for member in archive.infolist()))
        if "[Content_Types].xml" in archive.namelist():
            for member in archive.infolist():
                _member(archive, member)
            return data
        members = [each for each in archive.infolist() if not _BESIDE_DATA.search(each.filename)]
        if len(members) != 1:
            raise InputError(
                f"the archive has {len(members)} files; unpack it, and name the one with the data"
            )
        return _member(archive, members[0])
    except InputError:
        raise
    except (zipfile.BadZipFile, zlib.error, lzma.LZMAError, *_OTHER_DAMAGE) as error:
        what = "workbook" if b"[Content_Types].xml" in data else "zip archive"
        raise InputError(f"the {what} is damaged or locked ({error}); save or download it again") from None


def _member(archive: zipfile.ZipFile, member: zipfile.ZipInfo) -> bytes:
    """Its header may understate its size, and `zipfile` unpacks all that it is handed before it looks.

    So it is handed little at a time, and under bzip2, which packs a million to one, very little.
    """
    with archive.open(member) as stream:
        if member.compress_type == zipfile.ZIP_BZIP2:
            stream.MIN_READ_SIZE = 1  # type: ignore[attr-defined]
        chunk = {zipfile.ZIP_BZIP2: 32, zipfile.ZIP_LZMA: 4096}.get(member.compress_type, _CHUNK)
        return b"".join(iter(lambda: stream.read(chunk), b""))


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
    data = _gunzip(data) if data.startswith(b"\x1f\x8b") else data
    return _unzip(data) if data.startswith(b"PK\x03\x04") else data


def _code_page(data: bytes) -> str:
    """Accents scattered among plain letters are Western; whole words of high bytes need a detector."""
    words = re.findall(rb"[\x80-\xff][\x40-\xff]*", data[:1_000_000])[:2000]
    if any(re.search(rb"[\x80-\xff]{3}", word) for word in words):
        from charset_normalizer import from_bytes

        best = from_bytes(b" ".join(words), cp_isolation=_CODE_PAGES).best()
        if best is not None:
            return best.encoding
    return "cp1252"


def _encodings(data: bytes) -> list[str]:
    for mark, encoding in _BOMS:
        if data.startswith(mark):
            return [encoding]
    head = data[:4096]
    if head.count(0) > len(head) // 5:
        return ["utf-16-le" if head[1::2].count(0) >= head[::2].count(0) else "utf-16-be"]
    try:
        data.decode("utf-8")
    except UnicodeDecodeError:
        # Mostly sound UTF-8 is damaged, not legacy: a code page would split its labels in two.
        text = data.decode("utf-8", "replace")
        if len(re.findall(r"[^\x00-\x7f\ufffd]", text)) > 2 * text.count("\ufffd"):
            return ["utf-8"]
        return [_code_page(data), "latin-1"]
    return ["utf-8"]


def decode(data: bytes, encoding: str | None) -> tuple[str, str | None]:
    """The text with "\\n" for every line end, and its code page if that had to be guessed."""
    if data.startswith((b"\xd0\xcf\x11\xe0", b"%PDF", b"BZh9", b"\xfd7zXZ")):
        raise InputError("this is a kind of file that gtopt does not read; save it as CSV, xlsx or JSON")
    candidates = [encoding] if encoding else _encodings(data)
    for name in candidates:
        try:
            text = data.decode(name)
            break
        except LookupError:
            raise InputError(
                f"there is no encoding {quoted(name)}; give one such as utf-8 or cp1252"
            ) from None
        except UnicodeError as error:
            place = getattr(error, "start", 0)
    else:
        line = data.count(b"\n", 0, place) + 1
        raise AmbiguityError(
            f"line {line}: the text is not {name}; save it as UTF-8", {"encoding": _code_page(data)}
        )

    text = text.replace("\ufeff", "").replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    text = text.rstrip("\x1a")
    if fenced := re.fullmatch(r"```\w*(\n.*\n)```\s*", text, re.S):  # pasted from Markdown
        text = fenced[1]
    if control := next((character for character in _CONTROLS if character in text), None):
        line = text.count("\n", 0, text.index(control)) + 1
        raise InputError(f"line {line}: the character {control!r} is not text; save the file as CSV")
    if not text or text.isspace():
        raise InputError("the file is empty; give one with at least one node")
    return text, name if len(candidates) > 1 else None
