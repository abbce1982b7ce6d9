"""HiGHS itself, with every refusal raised as an error."""

import signal
from collections.abc import Callable, Mapping
from functools import partial
from threading import current_thread, main_thread
from typing import Any

import highspy

from sohopy.errors import SolverError

Options = Mapping[str, int | float | str]


class RefusedError(SolverError):
    """HiGHS did not take a change to its model. Left alone, it would solve the old model and call that optimal."""


class Highs:
    """Has the methods of `highspy.Highs`, and raises RefusedError where one of them returns the status of an error."""

    def __init__(self, options: Options) -> None:
        self._highs: Any = highspy.Highs()  # type: ignore[no-untyped-call]  # Its stubs lack half of its methods.
        self.set_options(options)

    def __getattr__(self, method: str) -> Callable[..., Any]:
        return partial(self._call, method)

    def set_options(self, options: Options) -> None:
        """Any other option goes back to its default."""
        self.resetOptions()
        for option, value in {"output_flag": False, **options}.items():
            self.setOptionValue(option, value)

    def run(self, *, interruptible: bool = False) -> highspy.HighsModelStatus:
        """Solve, and return the model's status, which also tells of any failure.

        Python sees Ctrl-C only once HiGHS returns. An `interruptible` run asks at every iteration, at a small cost.
        """
        if interruptible and current_thread() is main_thread():
            self._run_until_interrupted()
        else:
            self._highs.run()
        return self._highs.getModelStatus()  # type: ignore[no-any-return]

    def _call(self, method: str, *arguments: object) -> Any:
        result = getattr(self._highs, method)(*arguments)
        if isinstance(result, highspy.HighsStatus) and result == highspy.HighsStatus.kError:
            raise RefusedError(f"HiGHS refused {method}. Look for extreme numbers in the case and its series.")
        return result

    def _run_until_interrupted(self) -> None:
        highs, pressed = self._highs, list[object]()
        if signal.getsignal(signal.SIGINT) is not signal.default_int_handler:
            highs.run()
            return
        highs.HandleUserInterrupt = True
        signal.signal(signal.SIGINT, lambda *_: pressed.append(highs.cancelSolve()))
        try:
            highs.run()
        finally:
            signal.signal(signal.SIGINT, signal.default_int_handler)
            highs.HandleUserInterrupt = False
        if pressed:
            raise KeyboardInterrupt
