"""Eigenvalues of a balanced matrix, which is where the level-set methods spend their time.

From 75 rows on LAPACK switches to a multishift QR algorithm. When no vectors are wanted, its
plain double-shift routine ``dlahqr`` stays a fifth to a third faster up to about 260 rows. SciPy
exports that routine only to compiled code, so it is reached through ``ctypes``.
"""

import ctypes
import re
from collections.abc import Callable
from functools import cache

import numpy as np
import scipy.linalg

from kreisslib._core.types import Matrix

_DOUBLE_SHIFT_SIZES = range(76, 261)
_ARGUMENTS = "int int int int int d int d d int int d int int"


@cache
def _dlahqr() -> Callable[..., None] | None:
    """Return LAPACK's routine, or None unless SciPy declares it exactly as expected."""
    try:
        from scipy.linalg import cython_lapack

        capsule = cython_lapack.__pyx_capi__["dlahqr"]
        get_name = ctypes.PYFUNCTYPE(ctypes.c_char_p, ctypes.py_object)
        get_pointer = ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.py_object, ctypes.c_char_p)
        signature = get_name(("PyCapsule_GetName", ctypes.pythonapi))(capsule)
        address = get_pointer(("PyCapsule_GetPointer", ctypes.pythonapi))(capsule, signature)
    except (ImportError, AttributeError, KeyError, ValueError):
        return None
    declared = re.findall(r"(?:[( ]|cython_lapack_)(int|d) \*", signature.decode())
    if declared != _ARGUMENTS.split():
        return None
    return ctypes.CFUNCTYPE(None, *[ctypes.c_void_p] * len(declared))(address)


def eigenvalues(M: Matrix) -> Matrix:
    """Return the eigenvalues of a finite, balanced ``M`` as complex numbers."""
    n = len(M)
    # The routine does not guard against overflow, as LAPACK's drivers do.
    suitable = n in _DOUBLE_SHIFT_SIZES and M.dtype == float and 1e-100 < abs(M).max() < 1e100
    if suitable and (routine := _dlahqr()):
        H = np.asfortranarray(scipy.linalg.hessenberg(M, check_finite=False))
        parts, failure = np.empty((2, n)), ctypes.c_int(0)
        no, one, size = (ctypes.byref(ctypes.c_int(value)) for value in (0, 1, n))
        h, real, imaginary = (array.ctypes.data for array in (H, *parts))
        routine(
            no, no, size, one, size, h, size, real, imaginary, one, size, h, size,
            ctypes.byref(failure),
        )  # fmt: skip
        if not failure.value:
            return parts[0] + 1j * parts[1]
    return np.linalg.eigvals(M).astype(complex)
