"""Reading what users pass: features, targets, weights, clusters and wrapped models."""
