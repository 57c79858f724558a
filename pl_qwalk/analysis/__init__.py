"""Fidelity QNodes, norms and break(H)."""
