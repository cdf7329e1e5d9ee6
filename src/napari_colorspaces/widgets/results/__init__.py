"""Tables and plots, and the lists that show what a study holds."""
