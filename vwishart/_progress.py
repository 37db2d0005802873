"""A one-line progress display for long runs."""

import sys
import time
from collections.abc import Callable

type Progress = bool | Callable[[int, int], object] | None

DELAY = 1.0  # seconds before an automatic display appears
WIDTH = 30


def _watched() -> bool:
    return sys.stderr is not None and (sys.stderr.isatty() or "ipykernel" in sys.modules)


class ProgressBar:
    """`None` shows long runs in a terminal or notebook, a bool forces it, and a function gets (done, total)."""

    def __init__(self, progress: Progress, total: int, unit: str) -> None:
        if not (progress is None or isinstance(progress, bool) or callable(progress)):
            raise TypeError(f"progress must be None, a bool or a function, got {progress!r:.80}")
        self.callback = progress if callable(progress) else None
        self.visible = progress is True or (progress is None and _watched())
        self.total, self.unit, self.shown = total, unit, False
        self.start = time.monotonic()
        self.next = self.start + (0 if progress is True else DELAY)

    def update(self, done: int, note: str = "") -> None:
        if self.callback is not None:
            self.callback(done, self.total)
        now = time.monotonic()
        if self.visible and (now >= self.next or (self.shown and done == self.total)):
            self.next, self.shown = now + 0.1, True
            bar = "#" * (WIDTH * done // max(self.total, 1))
            sys.stderr.write(
                f"\r[{bar:{WIDTH}}] {done:,}/{self.total:,} {self.unit}, {now - self.start:.0f} s {note}"
            )
            sys.stderr.flush()

    def __enter__(self) -> ProgressBar:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.shown:
            sys.stderr.write("\n")
