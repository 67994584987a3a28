"""What a forecast is made from, as columns for each origin and each target."""
