"""`train -m`: many runs of `train`, and one leaderboard."""
