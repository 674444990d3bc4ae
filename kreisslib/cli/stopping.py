"""Ending a long computation in time, when the user, a batch system or a time limit asks for it."""

import _thread
import math
import signal
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Self

# Seconds left after SIGTERM for certifying and measuring. What they do not finish is given up.
_GRACE = 1.0
# Seconds between looks at the clock. Overdue work that survives an interrupt gets the next.
_TICK = 0.2
_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class Stopper:
    """Turns signals and deadlines into ``KeyboardInterrupt``, but only under ``stoppable``.

    Files and reports are thus written whole. Outside the main thread it does nothing.

    Attributes:
        signalled: Whether Ctrl-C, SIGTERM or SIGHUP came.
    """

    def __init__(self) -> None:
        self.signalled = self._is_stoppable = self._is_own = False
        self._deadline = self._end = math.inf
        self._previous: dict[int, Any] = {}
        self._closed = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        if threading.current_thread() is threading.main_thread():
            for number in _SIGNALS:
                # What nohup or a shell's & has switched off stays off.
                if number == signal.SIGTERM or signal.getsignal(number) is not signal.SIG_IGN:
                    self._previous[number] = signal.signal(number, self._handle)
            self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._closed.set()
        if self._previous:
            self._watcher.join()
        for number, handler in self._previous.items():
            signal.signal(number, signal.SIG_DFL if handler is None else handler)

    def allow(self, seconds: float) -> None:
        """Put the deadline this far ahead. It cannot extend the grace after SIGTERM."""
        self._deadline = time.monotonic() + seconds

    @property
    def expired(self) -> bool:
        """Whether the deadline, or the grace after a signal, has passed."""
        return time.monotonic() > min(self._deadline, self._end)

    @property
    def is_ending(self) -> bool:
        """Whether the process was told to end, so that no new work should begin."""
        return self._end < math.inf

    def _watch(self) -> None:
        while not self._closed.wait(_TICK):
            if self._is_stoppable and self.expired:
                self._is_own = True
                _thread.interrupt_main(signal.SIGTERM)

    def _handle(self, number: int, _: Any) -> None:
        is_own, self._is_own = self._is_own, False
        if not is_own:
            # After one Ctrl-C the design is still measured; after a second it is not.
            if number != signal.SIGINT or self.signalled:
                self._end = min(self._end, time.monotonic() + _GRACE * (number != signal.SIGINT))
            self.signalled = True
        if self._is_stoppable:
            raise KeyboardInterrupt

    @contextmanager
    def stoppable(self) -> Iterator[None]:
        """Let signals and the deadline raise ``KeyboardInterrupt`` in this block."""
        if self.expired:
            raise KeyboardInterrupt
        try:
            self._is_stoppable = True
            yield
        finally:
            self._is_stoppable = False
