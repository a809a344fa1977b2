"""Maximum likelihood for any entry of the catalogue, by numerical derivatives."""
