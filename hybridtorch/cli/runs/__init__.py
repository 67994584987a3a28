"""What the commands share: reading their data, filling a run's folder, and opening it again."""
