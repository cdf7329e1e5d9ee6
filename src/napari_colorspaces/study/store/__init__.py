"""A study on disk: its folder, and each image's files, results and corrections."""
