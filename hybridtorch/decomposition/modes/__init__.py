"""Front-ends that split each trailing window into oscillating modes."""
