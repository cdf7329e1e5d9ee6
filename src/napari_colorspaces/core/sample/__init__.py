"""Telling the sample from what people and scanners add to its picture, for every estimate."""
