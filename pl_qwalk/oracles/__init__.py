"""From a user's input to a validated oracle: tabulated, structured or black box."""
