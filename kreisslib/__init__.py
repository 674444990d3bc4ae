"""Kreiss constants and transient growth with brackets, and feedback that reduces them.

The public interface is ``__all__`` here and in ``design``, ``gallery``, ``io`` and ``plots``.
Each name loads on first use, so that a program pays only for the parts it needs.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from kreisslib._core.results import GrowthResult, HinfResult, KreissResult
    from kreisslib.analysis.abscissa import (
        numerical_abscissa,
        pseudospectral_abscissa,
        pseudospectral_radius,
        spectral_abscissa,
    )
    from kreisslib.analysis.curves import growth_curve, kreiss_curve, resolvent_norm
    from kreisslib.analysis.energy import h2_norm, worst_case_energy
    from kreisslib.analysis.growth.transient import transient_growth
    from kreisslib.analysis.hinf import hinf_norm
    from kreisslib.analysis.kreiss.constant import kreiss_constant
    from kreisslib.analysis.modes import growth_modes, resolvent_modes
    from kreisslib.certificates.prover.proof import prove
    from kreisslib.certificates.theorem3 import kreiss_sdp
    from kreisslib.certificates.vertices import energy_sdp
    from kreisslib.design import (
        Controller,
        DesignError,
        Plant,
        Region,
        assess,
        closed_loop,
        feedback_limit,
        synthesize,
    )
    from kreisslib.io import load_controller, load_matrix, load_plant, save_controller

__version__ = "0.1.0"

__all__ = [
    "Controller", "DesignError", "GrowthResult", "HinfResult", "KreissResult", "Plant", "Region",
    "assess", "closed_loop", "energy_sdp", "feedback_limit", "growth_curve", "growth_modes",
    "h2_norm", "hinf_norm", "kreiss_constant", "kreiss_curve", "kreiss_sdp", "load_controller",
    "load_matrix", "load_plant", "numerical_abscissa", "prove", "pseudospectral_abscissa",
    "pseudospectral_radius", "resolvent_modes", "resolvent_norm", "save_controller",
    "spectral_abscissa", "synthesize", "transient_growth", "worst_case_energy",
]  # fmt: skip

_MODULES = {
    "_core.plants": "Controller Plant",
    "_core.results": "GrowthResult HinfResult KreissResult",
    "analysis.abscissa": (
        "numerical_abscissa pseudospectral_abscissa pseudospectral_radius spectral_abscissa"
    ),
    "analysis.curves": "growth_curve kreiss_curve resolvent_norm",
    "analysis.energy": "h2_norm worst_case_energy",
    "analysis.growth.transient": "transient_growth",
    "analysis.hinf": "hinf_norm",
    "analysis.kreiss.constant": "kreiss_constant",
    "certificates.prover.proof": "prove",
    "analysis.modes": "growth_modes resolvent_modes",
    "certificates.theorem3": "kreiss_sdp",
    "certificates.vertices": "energy_sdp",
    "design": "DesignError Region assess closed_loop feedback_limit synthesize",
    "io": "load_controller load_matrix load_plant save_controller",
}
_HOME = {name: module for module, names in _MODULES.items() for name in names.split()}


def __getattr__(name: str) -> Any:
    if name in ("design", "gallery", "io", "plots"):
        return import_module(f"{__name__}.{name}")
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
