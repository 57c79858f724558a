"""The names that the examples in docstrings use."""

import networkx as nx
import numpy as np
import pennylane as qp
import pytest

import pl_qwalk as qw


@pytest.fixture(autouse=True)
def _example_names(doctest_namespace):
    doctest_namespace.update(nx=nx, np=np, qp=qp, qw=qw)


@pytest.fixture(params=[False, True], ids=["graph off", "graph on"])
def graph(request):
    with qp.decomposition.toggle_graph_ctx(request.param):
        yield request.param
