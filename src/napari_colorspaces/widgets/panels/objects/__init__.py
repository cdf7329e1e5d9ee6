"""The parts of which the Grains and Cells panels are made."""
