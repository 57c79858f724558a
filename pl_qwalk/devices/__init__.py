"""The qwalk.qubit simulator, and lowering for hardware."""
