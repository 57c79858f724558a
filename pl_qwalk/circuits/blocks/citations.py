"""The papers that a circuit comes from. Each block names its own, by their arXiv numbers."""

import re
from collections.abc import Iterable
from typing import NamedTuple

from pl_qwalk.maths import Tabulated, TextTable


class Paper(NamedTuple):
    """A paper, and what the circuit takes from it."""

    arxiv: str
    used_for: str
    authors: str
    title: str

    @property
    def year(self) -> int:
        """The year of the first version on arXiv."""
        return 2000 + int(self.arxiv.rpartition("/")[2][:2])


_PAPERS = (
    Paper(
        "0910.4157",
        "simulation by a quantum walk",
        "D. W. Berry, A. M. Childs",
        "Black-box Hamiltonian simulation and unitary implementation",
    ),
    Paper(
        "0810.0312",
        "the walk of a known matrix",
        "A. M. Childs",
        "On the relationship between continuous- and discrete-time quantum walk",
    ),
    Paper(
        "1610.06546",
        "qubitization",
        "G. H. Low, I. L. Chuang",
        "Hamiltonian simulation by qubitization",
    ),
    Paper(
        "1606.02685",
        "evolution by signal processing",
        "G. H. Low, I. L. Chuang",
        "Optimal Hamiltonian simulation by quantum signal processing",
    ),
    Paper(
        "2401.10321",
        "steps in both directions",
        "D. W. Berry, D. Motlagh, G. Pantaleoni, N. Wiebe",
        "Doubling efficiency of Hamiltonian simulation via generalized quantum signal processing",
    ),
    Paper(
        "2308.01501",
        "polynomials of the walk",
        "D. Motlagh, N. Wiebe",
        "Generalized quantum signal processing",
    ),
    Paper(
        "2505.12615",
        "the angles of a polynomial",
        "H. Ni, R. Sarkar, L. Ying, L. Lin",
        "Inverse nonlinear fast Fourier transform on SU(2) with applications to quantum signal "
        "processing",
    ),
    Paper(
        "2508.19238",
        "evolution that is not unitary",
        "G. H. Low, R. D. Somma",
        "Optimal quantum simulation of linear non-unitary dynamics",
    ),
    Paper(
        "1102.5071",
        "the slices of a drive",
        "A. Alvermann, H. Fehske",
        "High-order commutator-free exponential time-propagation of driven quantum systems",
    ),
    Paper(
        "1707.05391",
        "amplification of the coin",
        "G. H. Low, I. L. Chuang",
        "Hamiltonian simulation by uniform spectral amplification",
    ),
    Paper(
        "1409.3305",
        "amplification of the success",
        "T. J. Yoder, G. H. Low, I. L. Chuang",
        "Fixed-point quantum search with an optimal number of queries",
    ),
    Paper(
        "2007.14460",
        "double factorisation",
        "V. von Burg, G. H. Low, T. Häner, D. S. Steiger, M. Reiher, M. Roetteler, M. Troyer",
        "Quantum computing enhanced computational catalysis",
    ),
    Paper(
        "2011.03494",
        "the walk of a double factorisation",
        "J. Lee, D. W. Berry, C. Gidney, W. J. Huggins, J. R. McClean, N. Wiebe, R. Babbush",
        "Even more efficient quantum computations of chemistry through tensor hypercontraction",
    ),
    Paper(
        "2502.15882",
        "a molecule as a sum of squares",
        "G. H. Low, R. King, D. W. Berry, Q. Han, A. E. DePrince, A. White, R. Babbush, "
        "R. D. Somma, N. C. Rubin",
        "Fast quantum simulation of electronic structure by spectrum amplification",
    ),
    Paper(
        "1805.03662",
        "QROM, PREPARE, SELECT or phase estimation",
        "R. Babbush, C. Gidney, D. W. Berry, N. Wiebe, J. McClean, A. Paler, A. Fowler, H. Neven",
        "Encoding electronic spectra in quantum circuits with linear T complexity",
    ),
    Paper(
        "1812.00954",
        "QROM that trades qubits for T gates",
        "G. H. Low, V. Kliuchnikov, L. Schaeffer",
        "Trading T-gates for dirty qubits in state preparation and unitary synthesis",
    ),
    Paper(
        "1807.03206",
        "amplitudes from a comparison",
        "Y. R. Sanders, G. H. Low, A. Scherer, D. W. Berry",
        "Black-box quantum state preparation without arithmetic",
    ),
    Paper(
        "2007.07391",
        "rotations by a phase gradient",
        "Y. R. Sanders, D. W. Berry, P. C. S. Costa, L. W. Tessler, N. Wiebe, C. Gidney, H. Neven, "
        "R. Babbush",
        "Compilation of fault-tolerant quantum heuristics for combinatorial optimization",
    ),
    Paper(
        "1709.06648",
        "ANDs undone by measurement",
        "C. Gidney",
        "Halving the cost of quantum addition",
    ),
    Paper(
        "1404.5320",
        "the T gates of a rotation",
        "A. Bocharov, M. Roetteler, K. M. Svore",
        "Efficient synthesis of universal repeat-until-success circuits",
    ),
    Paper(
        "1403.2975",
        "the T gates of a rotation",
        "N. J. Ross, P. Selinger",
        "Optimal ancilla-free Clifford+T approximation of z-rotations",
    ),
)


class Citations(Tabulated, tuple[Paper, ...]):
    """Papers, each with ``arxiv``, ``used_for``, ``authors``, ``title`` and ``year``."""

    def _table(self) -> TextTable:
        rows = [(paper.used_for, _short(paper), f"arXiv:{paper.arxiv}") for paper in self]
        return TextTable(rows, ("for", "authors", "paper"))

    def bibtex(self) -> str:
        """Return a BibTeX entry for the arXiv version of each paper."""
        return "\n".join(
            f"@misc{{arxiv_{re.sub(r'[./]', '_', paper.arxiv)},\n"
            f"  author = {{{paper.authors.replace(', ', ' and ')}}},\n"
            f"  title = {{{{{paper.title}}}}},\n"
            f"  year = {{{paper.year}}},\n"
            f"  eprint = {{{paper.arxiv}}},\n"
            "  archivePrefix = {arXiv},\n}"
            for paper in self
        )


def _short(paper: Paper) -> str:
    names = [author.rpartition(". ")[2] for author in paper.authors.split(", ")]
    return f"{names[0]} et al." if len(names) > 2 else " and ".join(names)


def citations_of(sources: Iterable[str]) -> Citations:
    """Return the papers of sources such as "arXiv:0910.4157": the method first, then its parts."""
    named = set(sources)
    return Citations(paper for paper in _PAPERS if f"arXiv:{paper.arxiv}" in named)
