"""The stability of the analysed matrix, and the rates at which its states first and last change."""

import math
from typing import Any

import numpy as np

from kreisslib._core.checks import is_sparse
from kreisslib._core.linalg import hermitian_abscissa, numerical_context, spectral_norm
from kreisslib._core.results import KreissResult
from kreisslib._core.stability import Verdict, assess_stability
from kreisslib.analysis.system import System, prepare


def _sparse_abscissa(A: Any, W: Any) -> float | None:
    """Return the numerical abscissa in the norm of ``W``, if that keeps ``A`` sparse."""
    from kreisslib.analysis.sparse.spectrum import sparse_numerical_abscissa

    root = np.sqrt(W.diagonal().real)
    if not is_sparse(W) or W.count_nonzero() > len(root):
        return None
    return sparse_numerical_abscissa(A.multiply(root[:, None]).multiply(1 / root).tocsc())


def stability_and_rates(A: Any, problem: dict[str, Any], kreiss: KreissResult) -> dict[str, Any]:
    """Return the verdict, with the abscissae or their counterparts in discrete time.

    ``problem`` holds ``discrete``, ``weight`` and ``shift``. What does not apply, or cannot be
    had without a dense copy, is None.
    """
    system = prepare(A, **problem, sparse=kreiss.method == "sparse")
    discrete = system.discrete
    with numerical_context(system.A.shape[0]):
        if isinstance(system, System):
            stability, complete = assess_stability(system.A, discrete), True
            first: float | None = (spectral_norm if discrete else hermitian_abscissa)(system.A)
        else:
            from kreisslib.analysis.sparse.spectrum import SparseSpectrum

            search = SparseSpectrum(system.A, discrete)
            search.look_near([kreiss.point] if math.isfinite(abs(kreiss.point)) else [])
            stability, complete = search.stability, search.complete
            first = None if discrete else _sparse_abscissa(system.A, system.energy)
    spectrum = abs(stability.spectrum) if discrete else stability.spectrum.real
    last = float(spectrum.max()) if spectrum.size else None
    verdict = stability.verdict.name.lower()
    # A contraction's bound proves what a search for eigenvalues cannot.
    if stability.verdict is Verdict.STABLE and not complete:
        verdict = "stable" if first is not None and first < 0 else "presumed stable"
    return {
        "stability": "unstable" if math.isinf(kreiss.value) else verdict,
        "all_eigenvalues": complete,
        "spectral_abscissa": None if discrete else last,
        "numerical_abscissa": None if discrete else first,
        "spectral_radius": last if discrete else None,
        "norm": first if discrete else None,
    }
