"""A shaft's matrices from a file that MATLAB or NumPy wrote."""

from pathlib import Path
from typing import Any

import numpy as np

from pumpamp.errors import InputError
from pumpamp.model.shaft import Shaft

_MATRICES, _LISTS = ("M", "C", "G", "K"), ("positions_mm", "x", "y")
_MOST_FREEDOMS = 3000


def read_shaft(path: Path) -> Shaft:
    """From the variables M, C, G, K, positions_mm, x and y of a .mat or .npz file."""
    found = _variables(path)
    if missing := [name for name in (*_MATRICES, *_LISTS) if name not in found]:
        raise InputError(f"{path} lacks {', '.join(missing)}. It needs {', '.join((*_MATRICES, *_LISTS))}.")
    if (size := max(max(found[name].shape, default=0) for name in _MATRICES)) > _MOST_FREEDOMS:
        raise InputError(f"{path} has {size:,} degrees of freedom, but the limit is {_MOST_FREEDOMS:,}.")
    matrices = (
        found[name].toarray() if hasattr(found[name], "toarray") else found[name] for name in _MATRICES
    )
    if words := [name for name in _LISTS if np.asarray(found[name]).dtype.kind not in "iuf"]:
        raise InputError(f"{path}: {words[0]} must be a list of real numbers.")
    positions_mm, x, y = (np.ravel(found[name]).tolist() for name in _LISTS)
    mass, damping, gyroscopic, stiffness = matrices
    return Shaft.from_matrices(mass, damping, gyroscopic, stiffness, positions_mm=positions_mm, x=x, y=y)


def _variables(path: Path) -> dict[str, Any]:
    from scipy.io import loadmat

    if path.suffix.lower() not in (".mat", ".npz"):
        raise InputError(
            f'The model is {str(path)!r}, but must be "two-disc-kit" or a .mat, .npz or .toml file.'
        )
    try:
        with path.open("rb") as file:
            return dict(loadmat(file) if path.suffix.lower() == ".mat" else np.load(file, allow_pickle=False))
    except NotImplementedError:
        raise InputError(f"{path} is a MATLAB 7.3 file. Save it again with the option -v7.") from None
    except Exception as error:  # the two readers raise many kinds
        raise InputError(f"{path} cannot be read: {getattr(error, 'strerror', None) or error}.") from None
