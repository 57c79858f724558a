"""The two templates, their plans, and the choice of method."""
