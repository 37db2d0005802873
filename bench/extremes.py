"""Give every public function absurd numbers, and print the calls that do not end soundly.

    python bench/extremes.py [WORD] [--pairs N] [--seconds S]

One number of a call at a time goes through 0, ±1e-300, …, ±1e300 and the edge of its range. With --pairs, two go
to their edges together. The calls run in a child process, so a crash or a hang costs only that call. Linux only.
"""

import argparse
import collections
import multiprocessing
import signal
import sys
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from absurd import SOUND, Outcome, drawn_pairs, every_move, outcome


def serve(pipe, seconds):
    while True:
        request = pipe.recv()
        signal.setitimer(signal.ITIMER_PROF, seconds)  # counts processor time, and then ends the process
        result = outcome(*request)
        signal.setitimer(signal.ITIMER_PROF, 0)
        pipe.send(result)


class Runner:
    """Runs calls in a child, and starts another when one dies."""

    def __init__(self, seconds):
        self.seconds = seconds
        self.start()

    def start(self):
        self.pipe, other_end = multiprocessing.Pipe()
        forking = multiprocessing.get_context("fork")
        self.child = forking.Process(target=serve, args=(other_end, self.seconds), daemon=True)
        self.child.start()
        other_end.close()

    def __call__(self, line, bounds):
        self.pipe.send((line, bounds))
        try:
            return self.pipe.recv()
        except EOFError:
            self.child.join()
        code = self.child.exitcode
        self.start()
        if code == -signal.SIGPROF:
            return Outcome("slow", f"over {self.seconds} s")
        return Outcome("crash", f"exit code {code}")


def singles(run, word):
    """After a slow call, the values further in the same direction are left out."""
    for move in every_move():
        slow = set()
        for value in move.values if word in move.call else ():
            direction = value > 0, abs(value) > 1
            if direction not in slow:
                result = run(move.to(value), move.bounds)
                if result.verdict == "slow":
                    slow.add(direction)
                yield move.to(value), result


def pairs(run, word, count, seed):
    return ((line, run(line, bounds)) for line, bounds in drawn_pairs(count, seed) if word in line)


def main():
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("word", nargs="?", default="", help="only the calls that have this in them")
    parser.add_argument("--pairs", type=int, default=0, help="draw this many pairs, in place of single numbers")
    parser.add_argument("--seed", type=int, default=0, help="of the pairs")
    parser.add_argument("--seconds", type=float, default=10, help="of processor time, after which a call is slow")
    options = parser.parse_args()
    run, counts = Runner(options.seconds), collections.Counter()
    results = (
        pairs(run, options.word, options.pairs, options.seed) if options.pairs else singles(run, options.word)
    )
    for line, result in results:
        counts[result.verdict] += 1
        if result.verdict not in SOUND:
            print(f"{result.verdict} ({result.detail}): {line}", flush=True)
    print(", ".join(f"{count} {verdict}" for verdict, count in counts.most_common()))
    return any(verdict not in SOUND for verdict in counts)


if __name__ == "__main__":
    sys.exit(main())
