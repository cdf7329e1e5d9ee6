"""What a viewer shows: the part in view, previews, grids and edges."""
