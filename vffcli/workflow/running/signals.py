"""SIGINT and SIGTERM stop a command once its work is saved; SIGUSR1 only saves it."""

import _thread
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from types import FrameType

# How long a step under way may take to offer its state before it is stopped all the same.
GRACE_SECONDS = 3.0
# Windows has no SIGUSR1.
SAVE_SIGNALS = [signal.SIGUSR1] if hasattr(signal, "SIGUSR1") else []


class Interrupted(BaseException):
    """A signal stopped the command. As with KeyboardInterrupt, no `except Exception` sees it."""

    def __init__(self, number: int) -> None:
        super().__init__(number)
        self.name, self.exit_code = signal.Signals(number).name, 128 + number


@dataclass
class Requests:
    """What signals have asked for: to `save` a checkpoint, or to `stop` with that signal."""

    save: bool = False
    stop: int | None = None
    # Set while a step runs, whose state is whole only when the step itself offers it.
    deferred: bool = False

    def stop_if_asked(self) -> None:
        if self.stop is not None:
            raise Interrupted(self.stop)


requests = Requests()


@contextmanager
def handling_signals() -> Iterator[None]:
    """Within this block, SIGINT and SIGTERM raise `Interrupted`."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    over, main = threading.Event(), threading.get_ident()

    def insist(number: int) -> None:
        # Also repeats an exception that was swallowed, as those raised in a finaliser are.
        while not over.wait(GRACE_SECONDS):
            if hasattr(signal, "pthread_kill"):
                signal.pthread_kill(main, number)  # This ends a blocking call too.
            else:
                _thread.interrupt_main(signal.Signals(number))

    def stop(number: int, frame: FrameType | None) -> None:
        first = requests.stop is None
        if first:
            requests.stop = number
            threading.Thread(target=insist, args=(number,), daemon=True).start()
        unwinding = over.is_set() or isinstance(sys.exception(), Interrupted)
        if not unwinding and not (first and requests.deferred):
            requests.stop_if_asked()

    def save(number: int, frame: FrameType | None) -> None:
        requests.save = True

    handlers = {signal.SIGINT: stop, signal.SIGTERM: stop} | dict.fromkeys(SAVE_SIGNALS, save)
    before = {number: signal.signal(number, handler) for number, handler in handlers.items()}
    try:
        yield
    except Exception:
        # Compiled libraries turn an exception from a handler into one of their own.
        requests.stop_if_asked()
        raise
    finally:
        over.set()
        for number, handler in before.items():
            signal.signal(number, handler)
        requests.save, requests.stop, requests.deferred = False, None, False
