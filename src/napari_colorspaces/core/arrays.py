"""The types of arrays and of plain data that the whole package shares."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Any, Protocol, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""An array in memory. Its dtype is most often the image's, which only the caller knows."""

DType = np.dtype[Any]

Plain: TypeAlias = "bool | int | float | str | Sequence[Plain] | Mapping[str, Plain] | None"
"""Data that JSON can hold."""


class Indexable(Protocol):
    """An array wherever it lies: NumPy's, dask's, Zarr's, or one of our readers."""

    @property
    def shape(self) -> tuple[int, ...]: ...

    @property
    def dtype(self) -> DType: ...

    def __getitem__(self, index: Any, /) -> Any: ...
