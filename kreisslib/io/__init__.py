"""Reading matrices and plants from users' files, and storing controllers."""

from kreisslib.io.controllers import load_controller, save_controller

__all__ = ["load_controller", "save_controller"]
