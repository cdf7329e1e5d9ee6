"""The panel of a family of operators: its input, its form, Preview and Apply."""
