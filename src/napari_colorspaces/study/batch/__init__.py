"""A recipe on many files: finding them, running them as a study, and its table and report."""
