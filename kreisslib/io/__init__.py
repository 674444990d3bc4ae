"""Reading matrices and plants from users' files, and storing controllers."""

from kreisslib.io.controllers import load_controller, save_controller
from kreisslib.io.models import FileWarning, load_matrix, load_plant

__all__ = ["FileWarning", "load_controller", "load_matrix", "load_plant", "save_controller"]
