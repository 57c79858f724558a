"""Reading a molecule's integrals from an FCIDUMP file."""

import re
import warnings
from array import array
from typing import Any, NamedTuple

import numpy as np

from pl_qwalk.hamiltonians.chemistry.arrays import unpacked
from pl_qwalk.hamiltonians.chemistry.molecule import molecule
from pl_qwalk.hamiltonians.files.text import TextFile, read_text
from pl_qwalk.hamiltonians.oracles.oracle import Oracle

# The two-body integrals of so many orbitals take 1.3 GB.
_MOST_ORBITALS = 160
# In a larger header, an orbital that no line mentions is taken for a mistake.
_MOST_UNLISTED_ORBITALS = 40
# Two copies of one integral may differ by this much, in hartree. PySCF computes (pq|rs) and (rs|pq)
# separately, and in a diffuse basis they differ by more than their printing.
_PRINTING_ERROR = 1e-5

_UNRESTRICTED = "unrestricted integrals, which differ by spin; write those of RHF or ROHF orbitals"
_COMPLEX = "complex integrals; write those of real orbitals"
_GENERAL = (
    "general integrals, which lack the eightfold symmetry of real orbitals; write them with that "
    "symmetry, or pass the arrays to qw.molecule"
)
_REFUSED_FLAGS = {
    "UHF": _UNRESTRICTED,
    "IUHF": _UNRESTRICTED,
    "TREL": _COMPLEX,
    "COMPLEX": _COMPLEX,
    "IGENERAL": _GENERAL,
    "ITGENERAL": _GENERAL,
}
_COMMENT = re.compile(r"[!#].*")
_HEADER_END = re.compile(r"[&$]END\b|/|^\s*[&$]\s*$", re.IGNORECASE)
_SETTING = re.compile(r"([A-Z]\w*)\s*=\s*([^\s,]*)", re.IGNORECASE)


class _Header(NamedTuple):
    orbitals: int
    electrons: int
    orbitals_line: int
    last_line: int


def read_fcidump(path: Any) -> Oracle:
    """Return the :func:`molecule` of an FCIDUMP file, as Molpro, PySCF, Psi4 and block2 write it.

    ``path`` is a path or an open file, which may be compressed. The integrals must be real and
    restricted. Orbital energies, ``MS2`` and the symmetry labels are not used.

    >>> import io
    >>> text = "&FCI NORB=1, NELEC=2 /\\n 0.5 1 1 1 1\\n -1.0 1 1 0 0\\n 0.25 0 0 0 0\\n"
    >>> qw.read_fcidump(io.StringIO(text)).to_sparse().diagonal()
    array([ 0.25, -0.75, -0.75, -1.25])
    """
    file = read_text(path)
    header = _read_header(file)
    lines, values, orbitals = _read_integrals(file, header)
    highest = orbitals.max(initial=0)
    if header.orbitals > max(highest, _MOST_UNLISTED_ORBITALS):
        cause = f"promises {header.orbitals} orbitals, but no integral has one above {highest}"
        raise file.error(header.orbitals_line, f"{cause}; correct NORB, or copy the file again.")

    used = np.count_nonzero(orbitals, axis=1)
    _check_ending(file, used, lines[-1] if len(lines) else header.last_line)
    pairs = _pair_number(orbitals[:, ::2] - 1, orbitals[:, 1::2] - 1)

    def by_key(count: int, keys: np.ndarray, size: int) -> np.ndarray:
        chosen = used == count
        return _collected(file, lines[chosen], keys[chosen], values[chosen], size)

    size = header.orbitals * (header.orbitals + 1) // 2
    two_body = by_key(4, _pair_number(*pairs.T), size * (size + 1) // 2)
    return molecule(
        unpacked(by_key(2, pairs[:, 0], size), header.orbitals),
        two_body,
        header.electrons,
        constant=by_key(0, 0 * lines, 1)[0],
    )


def _pair_number(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    high = np.maximum(first, second)
    return high * (high + 1) // 2 + np.minimum(first, second)


def _read_header(file: TextFile) -> _Header:
    settings: dict[str, tuple[str, int]] = {}
    first = None
    for index, line in enumerate(file.lines):
        line = _COMMENT.sub("", line).strip()
        if first is None and line:
            if not line.upper().startswith(("&FCI", "$FCI")):
                raise file.error(index, "does not begin an FCIDUMP file, which starts with &FCI.")
            first = index
        text, *rest = _HEADER_END.split(line, maxsplit=1)
        settings.update((key.upper(), (value, index)) for key, value in _SETTING.findall(text))
        if rest and rest[0].strip(" ,/"):
            raise file.error(index, "goes on after the header; give each integral its own line.")
        if rest:
            break
    else:
        if first is None:
            raise ValueError(f"{file.name} is empty; an FCIDUMP file starts with &FCI.")
        raise file.error(first, "begins a header that never ends; close it with &END or /.")

    for flag, (value, place) in settings.items():
        if flag in _REFUSED_FLAGS and value.upper().strip(".") not in ("0", "F", "FALSE"):
            raise file.error(place, f"declares {_REFUSED_FLAGS[flag]}.")

    def count(key: str, least: int, most: int, advice: str) -> int:
        if key not in settings:
            raise file.error(first or 0, f"begins a header without {key}=; add it.")
        value, place = settings[key]
        if not re.fullmatch(r"\+?[0-9]{1,18}", value) or not least <= int(value) <= most:
            raise file.error(
                place, f"has {key}={value}; it must be from {least} to {most}{advice}."
            )
        return int(value)

    orbitals = count("NORB", 1, _MOST_ORBITALS, ", so choose an active space of that size")
    electrons = count("NELEC", 0, 2 * orbitals, f" for NORB={orbitals}")
    return _Header(orbitals, electrons, settings["NORB"][1], index)


def _read_integrals(file: TextFile, header: _Header) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return each integral's line, its value, and its four orbitals, which count from 1."""
    lines, values, orbitals = array("q"), array("d"), array("q")
    for index in range(header.last_line + 1, len(file.lines)):
        if not (fields := _COMMENT.sub("", file.lines[index]).split()):
            continue
        if fields[0].startswith("(") or (len(fields) == 6 and "." in fields[1]):
            raise file.error(index, f"holds {_COMPLEX}.")
        if len(fields) != 5:
            cause = "is cut short" if len(fields) < 5 else "is too long"
            cause = "is no integral" if any(sign in "".join(fields) for sign in ",&=") else cause
            raise file.error(index, f"{cause}: a line has a value and four indices, with spaces.")
        p, q, r, s = indices = file.integers(index, fields[1:])
        if min(indices) < 0 or max(indices) > header.orbitals:
            raise file.error(
                index, f"has an index out of range; orbitals go from 1 to NORB={header.orbitals}."
            )
        if (q and not p) or (r and not q) or bool(r) != bool(s):
            raise file.error(
                index, "has a 0 in the wrong place; orbitals count from 1, and zeros come last."
            )
        lines.append(index)
        values.append(file.real(index, fields[0]))
        orbitals.extend(indices)
    return np.array(lines), np.array(values), np.array(orbitals).reshape(-1, 4)


def _check_ending(file: TextFile, used: np.ndarray, last: int) -> None:
    """Writers end with the one-body integrals and the constant, so a cut loses those first."""
    if 0 in used:
        return
    advice = "copy it again, or add the line '0.0 0 0 0 0' if it is whole."
    if 2 not in used:
        cause = "ends a file that has no one-body integrals and no constant, so it is cut short"
        raise file.error(last, f"{cause}; {advice}")
    cause = "ends a file that has no constant, so it may be cut short"
    warnings.warn(str(file.error(last, f"{cause}; {advice}")), stacklevel=3)


def _collected(
    file: TextFile, lines: np.ndarray, keys: np.ndarray, values: np.ndarray, size: int
) -> np.ndarray:
    """Return the value of each key. The lines that share a key must agree."""
    order = np.argsort(keys, kind="stable")
    lines, keys, values = lines[order], keys[order], values[order]
    clashes = np.flatnonzero((np.diff(keys) == 0) & (abs(np.diff(values)) > _PRINTING_ERROR))
    if len(clashes):
        place = clashes[lines[clashes + 1].argmin()]
        raise file.error(
            lines[place + 1],
            f"contradicts line {lines[place] + 1}, which gives {values[place]} for the same "
            "integral. The file holds unrestricted or general integrals, or is in physicists' "
            "order; write the (pq|rs) of real, restricted orbitals.",
        )
    starts = np.flatnonzero(np.diff(keys, prepend=-1))
    collected = np.zeros(size)
    collected[keys[starts]] = np.add.reduceat(values, starts) / np.diff(starts, append=len(keys))
    return collected
