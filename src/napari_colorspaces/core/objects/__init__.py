"""Objects that can be counted: patches, grains and nuclei."""
