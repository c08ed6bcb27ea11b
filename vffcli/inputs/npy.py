"""Read NumPy's .npy files, for a Hamiltonian's matrix or an initial state."""

from __future__ import annotations

import io
from typing import TYPE_CHECKING, Any

from vffcli.errors import InputError

if TYPE_CHECKING:
    from numpy.typing import NDArray


def parse_npy(content: bytes) -> NDArray[Any]:
    """The one array in the file. Nothing is unpickled."""
    import numpy as np

    stream = io.BytesIO(content)
    try:
        array: NDArray[Any] = np.lib.format.read_array(stream, allow_pickle=False)
    # A damaged header fails in NumPy's parser with almost any exception.
    except Exception:
        raise InputError(
            "this is not a .npy file of numbers (pickled objects are never loaded); write it with "
            "numpy.save(path, numpy.asarray(array, dtype=complex))"
        ) from None
    if stream.read(1):
        raise InputError("more follows the first array; save several with numpy.savez")
    return array
