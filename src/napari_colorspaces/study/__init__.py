"""The user's work: images, regions, corrections and results, in a folder."""
