"""The law of each row, on arrays. ``PredictedDistribution`` is its public face."""
