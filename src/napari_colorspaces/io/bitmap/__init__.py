"""BMP, GIF and WebP."""
