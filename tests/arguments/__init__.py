"""The arguments with which the tests walk the operators, in a module for each family.

`ARGUMENTS` has a list of keywords for an operator; one with none runs with its defaults. A function
there gets the image, in its own units; that for "image" gives one to use instead.
`EXEMPT` gives, by (operator, test), why a promise cannot apply.
"""

import numpy as np

SHAPE = (37, 53)
RNG = np.random.default_rng(0)
COLOR = RNG.integers(0, 256, (*SHAPE, 3), np.uint8)
COLOR[:, :26] //= 4  # half dark and half bright, so that a chunk's statistics are not the image's
LABELS = np.zeros(SHAPE, np.uint8)
LABELS[3:9, 4:12], LABELS[20:30, 30:41] = 1, 2
