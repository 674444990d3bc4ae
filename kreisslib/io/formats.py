"""Recognising a file's format from its content, whatever its suffix, and opening it."""

import codecs
import io
import json
import re
import zipfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from pathlib import Path
from typing import IO

from kreisslib.io.arrays import read_npy, read_npz
from kreisslib.io.contents import Variable, damage_reported, quoted, require_unpacked_size
from kreisslib.io.decoding import decode
from kreisslib.io.harwell import is_harwell, read_harwell
from kreisslib.io.hdf5 import read_hdf5
from kreisslib.io.json_file import read_json
from kreisslib.io.market import is_market, read_market
from kreisslib.io.matlab import is_version_4, read_matlab
from kreisslib.io.meaning import mentions
from kreisslib.io.octave import is_octave, read_octave
from kreisslib.io.petsc import index_type, is_view, read_petsc, read_view
from kreisslib.io.spreadsheet import read_workbook
from kreisslib.io.text import LONGEST_ROW, bare_width, read_text, require_table_size

_HDF5 = b"\x89HDF\r\n\x1a\n"
_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}
_REFUSED = {
    rb"\x80[\x02-\x05]": "is a Python pickle, which is never loaded because it can run code; "
    "save the matrix with numpy.save",
    rb"\xd0\xcf\x11\xe0": "is an old or password-protected Excel file; save it as .xlsx or CSV",
    rb"Octave-1-": "is in Octave's binary format; save it with save -v7 or save -text",
    rb"CDF[\x01\x02\x05]": "is classic NetCDF; save the matrix as .npy or NetCDF-4",
    rb"PAR1|ARROW1": "is a Parquet or Arrow table; save it with to_csv",
    rb"RD[XA][23]\n|X\n\0\0\0[\2\3]": "is R's own format; save the matrix with write.csv",
    rb"%PDF": "is a PDF; paste the matrix into a text file",
    rb"\{\\rtf": "is rich text; save it as plain text",
    rb"(?i:\s*<(\?xml|!doctype|html))": "is a web page or XML, not a matrix",
    rb"version https://git-lfs": "is a Git LFS pointer; fetch the data with git lfs pull",
    rb"(?s:.{257})ustar": "is a tar archive; unpack it and give the matrix file",
}


def _read_limited(stream: IO[bytes], packed: IO[bytes] | None = None) -> bytes:
    """Read to the end, within the limits. ``packed`` is the stream that is being unpacked."""
    content = io.BytesIO()
    while chunk := stream.read(2**22):
        require_unpacked_size(content.tell() + len(chunk), packed.tell() if packed else None)
        content.write(chunk)
    return content.getvalue()


def _read_whole(stream: IO[bytes]) -> bytes:
    require_unpacked_size(stream.seek(0, io.SEEK_END))
    stream.seek(0)
    return _read_limited(stream)


def _head(stream: IO[bytes]) -> bytes:
    head = stream.read(520)
    stream.seek(0)
    return head


def _unpacked(stream: IO[bytes]) -> IO[bytes]:
    """Return the content as a stream that can seek, decompressed if need be."""
    if not stream.seekable():
        stream = io.BytesIO(_read_limited(stream))
    for signature, module in _COMPRESSORS.items():
        if _head(stream).startswith(signature):
            with damage_reported(f"{module} file"), import_module(module).open(stream) as content:
                return io.BytesIO(_read_limited(content, stream))
    return stream


def _read_archive(stream: IO[bytes], decimal: str | None) -> list[Variable]:
    with damage_reported("zip archive"):
        archive = zipfile.ZipFile(stream)
    names = archive.namelist()
    if any(name.endswith(".npy") for name in names):
        return read_npz(archive, stream)
    if "xl/workbook.xml" not in names:
        raise ValueError("is a zip archive, but neither .npz nor .xlsx; unpack or convert it")
    size = sum(member.file_size for member in archive.infolist())
    require_unpacked_size(size, stream.seek(0, io.SEEK_END))
    return read_workbook(stream, archive, decimal)


def _text(stream: IO[bytes]) -> str:
    """Decode a file. A long table is measured piece by piece first, to refuse it early."""
    require_unpacked_size(size := stream.seek(0, io.SEEK_END))
    stream.seek(0)
    # Separators and line ends are the same bytes in every encoding but the wide ones.
    head = stream.read(LONGEST_ROW).removeprefix(codecs.BOM_UTF8).decode("latin-1")
    is_other = any(test(head) for test in (is_market, is_harwell, is_view, is_octave))
    is_other = is_other or "\0" in head or head.lstrip().startswith(("[", "{"))
    if size > LONGEST_ROW and not is_other:
        stream.seek(0)
        pieces = iter(lambda: stream.read(2**22).decode("latin-1"), "")
        require_table_size(pieces, bare_width(head.replace("\r", "\n")))
    return decode(_read_whole(stream))


def _read_any_text(text: str, suffixes: list[str], decimal: str | None) -> list[Variable]:
    text = re.sub(r"^```.*", "", text, flags=re.M) if "```" in text else text
    if not text.strip():
        raise ValueError("the file is empty")
    if is_market(text):
        return read_market(text) + mentions(text)
    if is_harwell(text):
        return read_harwell(text) + mentions(text)
    if is_view(text):
        return read_view(text) + mentions(text)
    if ".mtx" in suffixes:
        # Read as a table, three lines of coordinates would pass for a 3 by 3 matrix.
        raise ValueError("line 1: the %%MatrixMarket banner is missing")
    if is_octave(text):
        return read_octave(text)
    is_object = bool(re.match(r"\s*\{\s*[\"'}]", text))
    if is_object or ".json" in suffixes or text.lstrip().startswith("["):
        try:
            return read_json(text)
        except json.JSONDecodeError as error:
            if is_object or ".json" in suffixes:
                place = f"line {error.lineno}, column {error.colno}"
                raise ValueError(f"{place}: not valid JSON: {error.msg}") from error
    variables = read_text(text, decimal)
    is_empty = all(variable.text is not None for variable in variables)
    if is_empty and (match := re.search(r"^[^#%\n]*[0-9].*", text, re.M)):
        line = text.count("\n", 0, match.start()) + 1
        raise ValueError(f"holds no numbers that can be read; line {line} is {quoted(match[0])}")
    return variables + mentions(text)


@contextmanager
def open_variables(path: Path, decimal: str | None = None) -> Iterator[list[Variable]]:
    """Yield the variables of a file, which can be read until the block ends.

    Raises:
        ValueError: If the file is damaged or its format is not one that is read.
    """
    with ExitStack() as cleanup:
        stream = _unpacked(cleanup.enter_context(path.open("rb")))
        head = _head(stream)
        for signature, cause in _REFUSED.items():
            if re.match(signature, head):
                raise ValueError(cause)
        if _HDF5 in (head[:8], head[512:]):
            by_columns = bool(re.match(rb"MATLAB|(HDF5-based )?Julia", head))
            yield read_hdf5(stream, cleanup, by_columns=by_columns)
        elif index_type(head):
            yield read_petsc(_read_whole(stream))
        elif head[124:128] in (b"\0\1IM", b"\1\0MI") or is_version_4(head):
            yield read_matlab(stream)
        elif re.match(rb"MATLAB [0-9.]+ MAT-file", head):
            raise ValueError("damaged or incomplete MATLAB file (the header is cut short)")
        elif head.startswith(b"\x93NUMPY"):
            yield [read_npy(stream)]
        elif head.startswith(b"PK\3\4"):
            yield _read_archive(stream, decimal)
        else:
            suffixes = [suffix.lower() for suffix in path.suffixes[-2:]]
            suffixes = suffixes if suffixes[-1:] in ([".gz"], [".bz2"], [".xz"]) else suffixes[-1:]
            yield _read_any_text(_text(stream), suffixes, decimal)
