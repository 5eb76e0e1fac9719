"""Users' bytes as text: unpacked, then decoded."""

import bz2
import codecs
import gzip
import lzma
import re
import zipfile
import zlib
from pathlib import Path
from typing import IO, Any

from battopf.errors import InputError

MAX_BYTES = 1_000_000_000
LEGACY_CODE_PAGE = "cp1252"
GUESSED_ENCODINGS = (LEGACY_CODE_PAGE, "latin-1")

# UTF-32 goes first: its little-endian mark starts with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_STRAY_BYTES = {0xDC00 + byte: bytes([byte]).decode(LEGACY_CODE_PAGE, "replace") for byte in range(128, 256)}
_CHUNK_BYTES = 1 << 24
_DAMAGED = (OSError, EOFError, RuntimeError, lzma.LZMAError, zipfile.BadZipFile, zlib.error)


def read_text(path: Path, max_bytes: int = MAX_BYTES) -> str:
    """The file's text, with "\\n" line ends."""
    return decode(read_bytes(path, max_bytes), path)[0]


def read_bytes(path: Path, max_bytes: int = MAX_BYTES) -> bytes:
    """The file's content, unpacked if it is gzip, bzip2, xz or a zip of one file."""
    require_file(path)
    if path.stat().st_size > max_bytes:
        raise too_large(path, max_bytes)
    try:
        with path.open("rb") as file:
            stream = _unpacked(file, path, max_bytes)
            if stream is not file:
                _require_unpacks_within(stream, path, max_bytes)
            content: bytes = stream.read()
            return content
    except _DAMAGED as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"{path}: cannot be read ({reason}). Check the file, or save it again.") from None


def require_file(path: Path) -> None:
    try:
        if path.is_file():
            return
        problem = "is not a file" if path.exists() else "there is no such file"
    except OSError as error:
        problem = f"cannot be read ({error.strerror})"
    raise InputError(f"{path}: {problem}. Check the path.")


def too_large(path: Path, max_bytes: int) -> InputError:
    return InputError(
        f"{path}: holds over {max_bytes / 1e6:,g} MB, the limit. Keep only what the study needs."
    )


def _require_unpacks_within(stream: Any, path: Path, max_bytes: int) -> None:
    """Measure before keeping anything, so that a small file that unpacks without end costs no memory."""
    size = 0
    while chunk := stream.read(_CHUNK_BYTES):
        size += len(chunk)
        if size > max_bytes:
            raise too_large(path, max_bytes)
    stream.seek(0)


def _unpacked(file: IO[bytes], path: Path, max_bytes: int) -> Any:
    magic = file.read(10)
    file.seek(0)
    if magic.startswith(b"\x1f\x8b"):
        return gzip.GzipFile(fileobj=file)
    if magic.startswith(b"BZh") and magic.endswith(b"1AY&SY"):
        return bz2.BZ2File(file)
    if magic.startswith(b"\xfd7zXZ\x00"):
        return lzma.LZMAFile(file)
    if magic.startswith(b"PK\x03\x04"):
        return _only_member(file, path, max_bytes)
    return file


def _only_member(file: IO[bytes], path: Path, max_bytes: int) -> IO[bytes]:
    """The one file in a zip; a workbook, which is a zip too, stays packed."""
    archive = zipfile.ZipFile(file)
    if sum(member.file_size for member in archive.infolist()) > max_bytes:
        raise too_large(path, max_bytes)
    if "[Content_Types].xml" in archive.namelist():
        file.seek(0)
        return file
    if "mimetype" in archive.namelist():
        raise InputError(f"{path}: is an OpenDocument file. Save it as .xlsx or CSV.")
    names = [
        name for name in archive.namelist() if not name.endswith("/") and not name.startswith("__MACOSX")
    ]
    if len(names) != 1:
        raise InputError(
            f"{path}: the archive holds {len(names)} files. Unpack it, and name the one to read."
        )
    return archive.open(names[0])


def decode(content: bytes, path: Path, encoding: str | None = None) -> tuple[str, str]:
    """The text and its encoding: the one marked, else the one asked for, else UTF-8, else Windows-1252."""
    stated = _marked_encoding(content) or encoding
    try:
        text, used = (content.decode(stated), stated) if stated else _decode_unmarked(content)
    except UnicodeDecodeError as error:
        line = content.count(b"\n", 0, error.start) + 1
        raise InputError(
            f"{path}, line {line}: is not valid {stated} text. Save the file as UTF-8."
        ) from None
    text = text.rstrip("\0\x1a")
    if "\0" in text:
        raise InputError(f"{path}: is not a text file. Save it as UTF-8 text.")
    return text.lstrip("\ufeff").replace("\r\n", "\n").replace("\r", "\n"), used


def require_legible(text: str, encoding: str, path: Path) -> None:
    """Other alphabets, read as Windows-1252, come out as runs of accents and signs. Comments may."""
    if encoding in GUESSED_ENCODINGS and (match := re.search(r"(?m)^[^#\n]*?([^\x00-\x7f]{4,})", text)):
        line = text.count("\n", 0, match.start()) + 1
        problem = f"{match[1][:20]!r} is neither UTF-8 nor Western European text"
        raise InputError(f"{path}, line {line}: {problem}. Save the file as UTF-8.")


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _MARKS:
        if content.startswith(mark):
            return encoding
    # UTF-16 without a mark: digits and separators leave a zero in every other byte.
    head = content[:4096]
    even, odd = head[::2].count(0), head[1::2].count(0)
    if max(even, odd) > len(head) / 4 and min(even, odd) < len(head) / 16:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _decode_unmarked(content: bytes) -> tuple[str, str]:
    text = content.decode("utf-8", "replace")
    stray = text.count("\ufffd")
    # A few stray bytes in what is plainly UTF-8 must not garble every other letter.
    if not stray:
        return text, "utf-8"
    if len(content) - len(text) > 2 * stray:
        return content.decode("utf-8", "surrogateescape").translate(_STRAY_BYTES), "utf-8"
    try:
        return content.decode(LEGACY_CODE_PAGE), LEGACY_CODE_PAGE
    except UnicodeDecodeError:
        return content.decode("latin-1"), "latin-1"
