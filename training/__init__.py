"""Trains, exports and scores the built-in segmentation network."""
