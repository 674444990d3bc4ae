"""Advice in a message names keyword arguments in Python, and options on the command line."""

from contextvars import ContextVar

#: The ``kreiss`` command sets this while it runs.
IN_COMMAND = ContextVar("in_command", default=False)


def advice(python: str, command: str) -> str:
    """Return the wording that suits the caller. Call it when the message is made, not on import."""
    return command if IN_COMMAND.get() else python
