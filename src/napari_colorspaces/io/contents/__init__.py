"""What any format says of its pixels: axes, channels, color models, profiles and our own notes."""
