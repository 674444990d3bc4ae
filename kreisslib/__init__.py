"""Kreiss constants and transient growth with brackets, and feedback that reduces them.

The names in ``__all__`` are the public interface. Each loads on first use, so that a program
pays only for the parts it needs.
"""

from importlib import import_module
from typing import Any

__version__ = "0.1.0"

_EXPORTS = {
    "analysis.abscissa": ["numerical_abscissa", "pseudospectral_abscissa", "spectral_abscissa"],
    "analysis.curves": ["growth_curve", "kreiss_curve", "resolvent_norm"],
    "analysis.growth": ["transient_growth"],
    "analysis.hinf": ["hinf_norm"],
    "analysis.kreiss": ["kreiss_constant"],
    "analysis.results": ["GrowthResult", "HinfResult", "KreissResult"],
    "analysis.sdp": ["kreiss_sdp"],
    "analysis.energy": ["h2_norm", "worst_case_energy"],
    "analysis.energy_sdp": ["energy_sdp"],
    "design": [
        "Controller",
        "DesignError",
        "Plant",
        "Region",
        "assess",
        "closed_loop",
        "synthesize",
    ],
    "io": ["load_controller", "load_matrix", "load_plant", "save_controller"],
}
_HOME = {name: module for module, names in _EXPORTS.items() for name in names}

__all__ = sorted(_HOME)


def __getattr__(name: str) -> Any:
    if name not in _HOME:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOME[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
