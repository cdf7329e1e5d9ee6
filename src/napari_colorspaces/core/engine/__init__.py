"""Running a job on an image: in blocks on threads, lazily, and across seams."""
