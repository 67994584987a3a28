"""Hydra's config groups. Presets, front-ends and the commands' keys need no file here."""
