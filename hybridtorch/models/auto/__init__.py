"""The default model, and the parts that only it composes."""
