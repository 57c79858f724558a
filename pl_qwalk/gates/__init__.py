"""Circuits as immutable blocks, their gate counts, and the bridge to PennyLane."""
