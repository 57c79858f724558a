"""The coin, the shift, the step and the block encoding of each kind of oracle."""
