"""Progress on standard error: one line that is redrawn for a person, and a few lines for a log."""

import sys
import time

SECONDS_BETWEEN_DRAWINGS = 0.1
SWEEPS_BETWEEN_LINES = 25


class Progress:
    def __init__(self, is_shown: bool) -> None:
        self.is_shown = is_shown
        self.is_watched = sys.stderr.isatty() or "ipykernel" in sys.modules
        self.drawn_at = 0.0
        self.width = 0

    def __call__(self, loop: str, sweep: int, free_energy: float | None) -> None:
        if not self.is_shown:
            return
        line = f"{loop}: sweep {sweep}" + ("" if free_energy is None else f", free energy {free_energy:.2f}")
        if not self.is_watched:
            if sweep == 1 or sweep % SWEEPS_BETWEEN_LINES == 0:
                print(line, file=sys.stderr)
        elif time.monotonic() > self.drawn_at + SECONDS_BETWEEN_DRAWINGS:
            self.drawn_at = time.monotonic()
            self.width = max(self.width, len(line))
            print(f"\r{line:{self.width}}", end="", file=sys.stderr, flush=True)

    def clear(self) -> None:
        if self.width:
            print(f"\r{'':{self.width}}\r", end="", file=sys.stderr, flush=True)
