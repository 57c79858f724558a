"""Imports point one way, between packages and between files."""

import ast
import re
from collections import Counter
from graphlib import TopologicalSorter
from pathlib import Path

import pytest

PACKAGE = Path(__file__).parent.parent / "pl_qwalk"
LAYERS = [
    "maths",
    "circuits",
    "block_encodings",
    "hamiltonians",
    "algorithms",
    "operations",
    "simulator",
    "verification",
]
FILES = {
    ".".join(path.relative_to(PACKAGE.parent).with_suffix("").parts): path
    for path in PACKAGE.glob("*/**/*.py")
}
FOLDERS = sorted({path.parent.relative_to(PACKAGE).as_posix() for path in FILES.values()})
TREES = {module: ast.parse(path.read_text(encoding="utf-8")) for module, path in FILES.items()}


def imports(tree):
    """Yield each imported module and name, in functions and for annotations too."""
    for node in ast.walk(tree):
        if isinstance(node, ast.Import):
            yield from ((alias.name, None) for alias in node.names)
        if isinstance(node, ast.ImportFrom):
            assert not node.level
            yield from ((node.module, alias.name) for alias in node.names)


def offered(layer):
    """The module of each name that a package offers."""
    return {name: module for module, name in imports(TREES[f"pl_qwalk.{layer}.__init__"])}


OFFERED = {f"pl_qwalk.{layer}": offered(layer) for layer in LAYERS}


def imported_by(module):
    """The files that a file imports from, seen through the packages' lists."""
    found = set()
    for source, name in imports(TREES[module]):
        source = OFFERED.get(source, {}).get(name, source)
        found |= {source, f"{source}.{name}"}
    return found


def inside(folder):
    return [module for module in FILES if module.startswith(f"pl_qwalk.{folder}.")]


def test_every_package_has_its_place():
    assert set(LAYERS) == {module.split(".")[1] for module in FILES}


@pytest.mark.parametrize("layer", LAYERS)
def test_a_package_imports_only_from_those_below_it(layer):
    allowed = LAYERS[: LAYERS.index(layer) + 1]
    for module in inside(layer):
        for package, _, rest in (name.partition(".") for name in imported_by(module)):
            assert package != "pl_qwalk" or rest.split(".")[0] in allowed, module
            assert package != "pennylane" or layer != "maths", module


def test_a_package_offers_just_what_the_others_use():
    used = {package: set() for package in OFFERED}
    public = ast.parse((PACKAGE / "__init__.py").read_text(encoding="utf-8"))
    for module, tree in [*TREES.items(), ("pl_qwalk.__init__", public)]:
        for source, name in imports(tree):
            package = ".".join(source.split(".")[:2])
            if package in OFFERED and not module.startswith(f"{package}."):
                assert source == package, f"{module} must import {name} from {package}"
                used[package].add(name)
    assert used == {package: set(names) for package, names in OFFERED.items()}


def test_no_two_classes_share_a_name():
    nodes = (node for tree in TREES.values() for node in tree.body)
    names = Counter(node.name for node in nodes if isinstance(node, ast.ClassDef))
    assert [name for name, count in names.items() if count > 1] == []


def test_at_most_three_files_share_a_name():
    names = Counter(path.stem for path in FILES.values() if path.stem != "__init__")
    assert [name for name, count in names.items() if count > 3] == []


def test_the_manual_lists_every_folder():
    page = (PACKAGE.parent / "docs/architecture.md").read_text(encoding="utf-8")
    assert {f"`{part}`" for folder in FOLDERS for part in folder.split("/")[:2]} <= set(
        re.findall(r"`\w+`", page)
    )
    for path in re.findall(r"`(\w+/\w+/[\w/.]*)`", page):
        assert (PACKAGE / path).exists() or path.startswith(("docs", "tests")), path


def test_no_files_import_each_other_in_a_circle():
    graph = {module: imported_by(module) & set(FILES) for module in FILES}
    assert set(TopologicalSorter(graph).static_order()) == set(FILES)


@pytest.mark.parametrize("folder", FOLDERS)
def test_a_folder_stays_small(folder):
    assert len(list((PACKAGE / folder).glob("*.py"))) <= 15


def test_the_simulator_knows_no_method_and_no_kind_of_term():
    hidden = r"pl_qwalk\.(algorithms\.methods|hamiltonians\.terms)"
    for module in inside("simulator.devices"):
        assert not [name for name in imported_by(module) if re.match(hidden, name)]


def test_only_one_folder_touches_the_internals_of_pennylane():
    private = re.compile(r"\bqp\.[\w.]*\b(_[a-z]|register\b|workflow|capture)|\._primitive")
    packages = r"catalyst|autograd|pennylane\.(workflow|capture|devices\.qubit)|pennylane.*\._"
    for module in set(FILES) - set(inside("operations.internals")):
        assert not private.search(FILES[module].read_text(encoding="utf-8")), module
        assert not [name for name in imported_by(module) if re.match(packages, name)], module


def test_no_circuit_comes_from_a_classical_answer():
    shortcut = re.compile(r"\b(expm|expm_multiply|eig|eigh|eigvalsh|eigsh|svd|QubitUnitary)\(")
    for module in set(FILES) - set(inside("simulator.analysis")):
        found = set(shortcut.findall(FILES[module].read_text(encoding="utf-8")))
        # A molecule's integrals are factorised, which is no eigendecomposition of its H.
        assert found <= ({"eigh", "eigvalsh"} if ".chemistry." in module else set()), module
