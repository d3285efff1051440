"""The program's entry. It imports next to nothing, so that Ctrl-C is ours from the start."""

import signal
import sys
from typing import Any


def main() -> None:
    interrupted = False

    def interrupt(*_: Any) -> None:
        nonlocal interrupted
        interrupted = True
        raise KeyboardInterrupt

    def unraisable(event: Any) -> None:
        """Python prints and drops an interrupt that lands in a callback or a destructor, so it is sent again."""
        if event.exc_type is KeyboardInterrupt:
            import threading

            threading.Timer(0.05, signal.raise_signal, [signal.SIGINT]).start()
        elif not interrupted:
            sys.__unraisablehook__(event)

    if signal.getsignal(signal.SIGINT) is signal.default_int_handler:
        signal.signal(signal.SIGINT, interrupt)
        sys.unraisablehook = unraisable
    try:
        from posepipe import cli

        cli.main(lambda: interrupted)
    except (KeyboardInterrupt, Exception):
        if not interrupted:
            raise
        sys.exit("Aborted!")
    finally:
        signal.signal(signal.SIGINT, signal.SIG_IGN)


if __name__ == "__main__":
    main()
