"""Search for silent misses and understated errors, and print each as a small input. See bench/misses."""

import argparse
import faulthandler
import itertools
import json
import os
import sys
from pathlib import Path

os.environ["OPENBLAS_NUM_THREADS"] = "1"
sys.path.insert(0, str(Path(__file__).parents[1] / "tests" / "support"))

from misses import load_probes
from misses.optimiser import Climber, search
from misses.report import describe
from misses.shrinking import shrink
from misses.tape import Gene
from misses.trial import run_trial

TRIAL_SECONDS = 3.0  # a slower trial is dropped, so that one corner cannot take a probe's whole share


def print_fault(name, fault, check, excess):
    relation = f" against {fault.relation}" if fault.relation else ""
    print(f"\n{fault.verdict.upper()}: {fault.function}{relation}, by {excess:.3g} ({name})")
    print(*(f"    {line}" for line in describe(check)), sep="\n", flush=True)


def report(climber, genes, fault, arguments, number):
    """Shrink a find, print it, and store it for `--replay`."""
    trials = []

    def fails(candidate):
        trial = climber.run(candidate, 2 * TRIAL_SECONDS, fault)
        if fault not in trial.faults:
            return None
        trials.append(trial)
        return trial.genes

    shrink(fails, fails(genes) or genes, arguments.shrink)
    if trials:
        genes = trials[-1].genes
        print_fault(climber.name, fault, *trials[-1].faults[fault])
    else:
        print(f"\n{fault.verdict.upper()}: {fault.function}, on some seeds only ({climber.name})")
    if arguments.save:
        arguments.save.mkdir(parents=True, exist_ok=True)
        file = arguments.save / f"{climber.name}-{arguments.seed}-{number}.json"
        file.write_text(json.dumps({"probe": climber.name, "genes": list(genes.values())}))
        print(f"    saved as {file}", flush=True)


def replay(probes, file):
    """Whether a stored find still fails."""
    stored = json.loads(file.read_text())
    genes = itertools.chain(itertools.starmap(Gene, stored["genes"]), itertools.repeat(Gene(0.5)))
    trial = run_trial(probes[stored["probe"]].generate, {}, genes, noise=0)
    for fault, found in trial.faults.items():
        print_fault(stored["probe"], fault, *found)
    if not trial.faults:
        print(f"{file}: {trial.abandoned or f'passes, at {trial.warmth:.2g} of what it claims'}")
    return bool(trial.faults)


def print_table(climbers):
    print("\n| Probe | Trials | Seconds | Warmest pass | Abandoned |\n" + "|---" * 5 + "|")
    for one in climbers:
        reasons = ", ".join(f"{count} {reason}" for reason, count in one.abandoned.most_common(2))
        print(f"| {one.name} | {one.trials:,} | {one.seconds:.1f} | {one.warmest:.2g} | {reasons} |")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("words", nargs="*", help="run only the probes whose names hold one of these")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--minutes", type=float, default=10, help="of processor time, apart from shrinking")
    parser.add_argument("--shrink", type=float, default=3, help="the most seconds to spend on shrinking a find")
    parser.add_argument("--save", type=Path, help="a folder in which to store each find")
    parser.add_argument("--replay", type=Path, nargs="+", help="run stored finds again, in place of a search")
    parser.add_argument("--table", action="store_true", help="also print what each probe did")
    arguments = parser.parse_args()
    faulthandler.enable()
    probes = load_probes()
    if arguments.replay:
        sys.exit(sum(replay(probes, file) for file in arguments.replay) > 0)

    names = [name for name in probes if not arguments.words or any(word in name for word in arguments.words)]
    if not names:
        parser.error(f"no probe has those words. The probes are {', '.join(probes)}")
    climbers = [Climber(name, probes[name], arguments.seed) for name in names]
    finds = 0
    for find in search(climbers, seconds=60 * arguments.minutes, trial_seconds=TRIAL_SECONDS):
        finds += 1
        report(*find, arguments, finds)
    if arguments.table:
        print_table(climbers)
    trials = sum(climber.trials for climber in climbers)
    dropped = sum(climber.abandoned.total() for climber in climbers)
    functions = set().union(*(climber.functions for climber in climbers))
    print(f"\n{finds} finds in {trials:,} trials ({dropped:,} abandoned), which judged {len(functions)} functions")
    sys.exit(finds > 0)


if __name__ == "__main__":
    main()
