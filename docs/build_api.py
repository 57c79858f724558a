"""Write docs/api.md from the docstrings: python docs/build_api.py"""

import inspect
import re
from pathlib import Path

import pl_qwalk as qw

SECTIONS = {
    "Templates and plans": "WalkEvolution BlackBoxUnitary plan_evolution plan_unitary Plan "
    "Resources limits SlowCircuitWarning",
    "Known matrices": "as_oracle Oracle lattice laplacian circulant toeplitz hypercube pauli_sum "
    "band",
    "Black boxes": "BlackBox black_box function_oracle circuit_oracle check_oracle EntryQuery "
    "PositionQuery search_oracle fourier_oracle spin_rotation_oracle",
    "Walks": "quantum_walk Walk WalkCoin WalkShift WalkStep WalkBlockEncoding",
    "Analysis": "fidelity_qnode FidelityReport sampled_fidelity_qnode FidelityEstimate norms Norms "
    "break_ratio break_bounds",
    "Devices": "QWalkQubit lower",
}
MEMBERS = {
    "WalkEvolution": ["plan", "oracle", "with_controls"],
    "BlackBoxUnitary": ["plan", "with_controls"],
    "Plan": ["num_scratch_wires", "resources"],
    "Oracle": ["to_sparse", "rows"],
    "Walk": ["energies"],
    "EntryQuery": ["query"],
}
# The library makes these; a user only reads them.
RESULTS = {"Plan", "Resources", "Oracle", "BlackBox", "Walk", "Norms", "SlowCircuitWarning"}
RESULTS |= {"FidelityReport", "FidelityEstimate"}
INTRODUCTION = """# API reference

Built from the docstrings by `python docs/build_api.py`. The public interface is what this page
lists. The examples assume `import networkx as nx`, `import numpy as np`, `import pennylane as qp`
and `import pl_qwalk as qw`.
"""


def signature(name, item):
    if name in RESULTS or isinstance(item, property):
        return name
    parameters = inspect.signature(getattr(item, "tape_transform", item)).parameters.values()
    plain = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    return f"{name}{inspect.Signature(plain)}"


def markdown(docstring):
    parts = []
    for paragraph in re.sub(r":\w+:(`[^`]+`)", r"\1", docstring).replace("``", "`").split("\n\n"):
        if paragraph.startswith(">>>"):
            paragraph = f"```pycon\n{paragraph}\n```"
        elif paragraph.startswith(("Args:", "Attributes:")):
            items = re.sub(r"\n {8}", "\n  ", paragraph.partition(":")[2])
            paragraph = re.sub(r"\n {4}([\w, ]+):", r"\n- `\1`:", items).strip()
        parts.append(paragraph)
    return "\n\n".join(parts)


def entries(name):
    """Yield (signature, docstring) for a public name and its documented members."""
    item = getattr(qw, name)
    yield signature(name, item), inspect.getdoc(item)
    for member in MEMBERS.get(name, []):
        attribute = getattr(item, member)
        yield signature(f"{name}.{member}", attribute), inspect.getdoc(attribute)


def page():
    parts = [INTRODUCTION.strip()]
    for title, names in SECTIONS.items():
        parts.append(f"## {title}")
        for name in names.split():
            parts.append(f"### {name}")
            parts += [f"`{call}`\n\n{markdown(docstring)}" for call, docstring in entries(name)]
    return "\n\n".join(parts) + "\n"


if __name__ == "__main__":
    Path(__file__).with_name("api.md").write_text(page(), encoding="utf-8")
