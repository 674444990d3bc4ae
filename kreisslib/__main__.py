"""``python -m kreisslib`` is the ``kreiss`` command."""

from kreisslib.cli import main

if __name__ == "__main__":
    main(prog_name="kreiss")
