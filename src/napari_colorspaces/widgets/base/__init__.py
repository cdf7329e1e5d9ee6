"""What every panel is built on: its frame, its work off the GUI thread, and its preview."""
