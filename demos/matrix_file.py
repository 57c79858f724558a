"""Hand a Matrix Market file to SciPy, as editors and other programs save it."""

import bz2
import codecs
import gzip
import io
import re
from pathlib import Path

from scipy.io import mmread
from scipy.sparse import coo_array

OPENERS = {".gz": gzip.open, ".bz2": bz2.open}
# SciPy stops at a character that it does not know, so it would read 0,5 as 0 and 1D+2 as 1.
ODD_NUMBERS = re.compile(r"^(?![ \t]*%).*[^\d\s.eE+-].*", re.MULTILINE | re.ASCII)


def read_matrix(path: Path) -> coo_array:
    with OPENERS.get(path.suffix.lower(), open)(path, "rb") as file:
        content = file.read()
    is_wide = content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE))
    text = content.decode("utf-16" if is_wide else "utf-8-sig", errors="replace")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\N{NO-BREAK SPACE}", " ")
    if text.startswith("%") and (odd := ODD_NUMBERS.search(text)):
        line = text.count("\n", 0, odd.start()) + 1
        raise ValueError(f"Line {line} is {odd.group()[:80]!r}; write numbers as 0.5 or 1.5e2.")
    return coo_array(mmread(io.StringIO(text + "\n"), spmatrix=False))
