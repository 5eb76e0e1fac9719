"""Bytes to text: packing, encodings and the limit on size."""

import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from battopf.errors import InputError
from battopf.files.text import read_text

TEXT = "time,Nørre Å\n2021-03-01 00:00,1.5\n"


def zipped(content, names=("wind.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, content)
    return buffer.getvalue()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]


@pytest.fixture
def path(tmp_path):
    return tmp_path / "wind.dat"


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"])
@pytest.mark.parametrize("line_end", ["\r\n", "\r"])
def test_encodings_and_line_ends_give_the_same_text(path, encoding, line_end):
    path.write_bytes(TEXT.replace("\n", line_end).encode(encoding))
    assert read_text(path) == TEXT


def test_a_stray_byte_does_not_garble_the_rest(path):
    path.write_bytes(b"\xb0" + (TEXT * 2).encode())
    assert read_text(path) == "°" + TEXT * 2


@pytest.mark.parametrize("pack", PACKERS)
def test_packing_is_found_from_the_content(path, pack):
    path.write_bytes(pack(TEXT.encode()))
    assert read_text(path) == TEXT


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_the_limit_counts_unpacked_bytes(path, pack):
    path.write_bytes(pack(b"0" * 1_000_001))
    with pytest.raises(InputError, match="holds over 1 MB"):
        read_text(path, max_bytes=1_000_000)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (gzip.compress(TEXT.encode())[:-12], "cannot be read"),
        (zipped(TEXT, ["a.csv", "b.csv"]), "holds 2 files"),
        (zipped(TEXT, ["mimetype", "content.xml"]), "OpenDocument"),
        (b"\x89HDF\r\n\x1a\n\0\0\0\1" + bytes(range(256)), "not a text file"),
    ],
    ids=["cut short", "two members", "OpenDocument", "binary"],
)
def test_what_cannot_be_read_is_named(path, content, message):
    path.write_bytes(content)
    with pytest.raises(InputError, match=f"wind.dat: .*{message}"):
        read_text(path)
