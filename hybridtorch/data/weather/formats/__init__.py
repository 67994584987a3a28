"""One reader for each way in which weather is delivered. Each returns a list of `Piece`."""
