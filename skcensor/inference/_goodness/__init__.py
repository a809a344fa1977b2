"""The goodness-of-fit test: its statistics, and samples simulated under the model."""
