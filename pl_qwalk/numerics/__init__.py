"""Angles, windows, norms and product formulas. No PennyLane."""
