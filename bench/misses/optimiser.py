"""Climb each probe's excess: the distance between two answers, over the error that they claim."""

import time
import zlib
from collections import Counter
from dataclasses import dataclass

import numpy as np

from misses.tape import EDGE, Gene, fresh_genes
from misses.trial import run_trial

POPULATION = 10
EXPLORED = 0.4  # the share of trials that start afresh: a wrong branch gives no warmth until it is hit
PATIENCE = 25  # children that do no better, after which a parent is at a local maximum and retires
RERUNS, RECURRENCES = 6, 2  # a fault must recur on other seeds of a simulation, so that bad luck is not one


@dataclass
class Member:
    genes: dict
    warmth: float
    failures: int = 0


def _reflected(uniform):
    folded = abs(uniform) % 2
    return min(max(min(folded, 2 - folded), EDGE), 1 - EDGE)


class Climber:
    """A population of the warmest inputs of one probe."""

    def __init__(self, name, probe, seed):
        self.name, self.probe = name, probe
        self.rng = np.random.default_rng([seed, zlib.crc32(name.encode())])
        self.fresh = fresh_genes(self.rng)
        self.members, self.abandoned, self.functions = [], Counter(), set()
        self.trials, self.seconds, self.warmest = 0, 0.0, 0.0

    def run(self, genes, seconds, only=None):
        return run_trial(self.probe.generate, genes, self.fresh, int(self.rng.integers(2**63)), seconds, only)

    def _mutated(self, parent):
        """A few genes are drawn again, moved by a small step, or moved along a difference of two members."""
        genes, keys = dict(parent.genes), list(parent.genes)
        count = min(self.rng.geometric(0.3), len(keys))
        chosen = [keys[i] for i in self.rng.choice(len(keys), count, replace=False)]
        first, second = (self.members[i].genes for i in self.rng.integers(len(self.members), size=2))
        kind, step = self.rng.integers(3), 10 ** self.rng.uniform(-2.5, -0.5)
        for key in chosen:
            if kind == 0:
                genes[key] = next(self.fresh)
                continue
            if kind == 1 and first is not second and key in first and key in second:
                move = 0.6 * (first[key].uniform - second[key].uniform)
            else:
                move = step * self.rng.normal()
            genes[key] = Gene(_reflected(genes[key].uniform + move))
        return genes

    def _parent(self):
        """The warmer of two members, or None to start afresh."""
        if len(self.members) < 2 or self.rng.random() < EXPLORED:
            return None
        pair = (self.members[i] for i in self.rng.integers(len(self.members), size=2))
        return max(pair, key=lambda member: member.warmth)

    def _select(self, parent, trial):
        """A child replaces its own parent only, which keeps the members in different regions."""
        warmth = 0.0 if trial.faults or trial.abandoned else trial.warmth
        self.warmest = max(self.warmest, warmth)
        if parent is None:
            self.members += [Member(trial.genes, warmth)] if warmth > 0 else []
            self.members = sorted(self.members, key=lambda member: -member.warmth)[:POPULATION]
        elif warmth > parent.warmth:
            parent.genes, parent.warmth, parent.failures = trial.genes, warmth, 0
        else:
            parent.failures += 1
            self.members = [member for member in self.members if member.failures < PATIENCE]

    def step(self, seconds):
        """Run one more trial, and return it."""
        start, parent = time.process_time(), self._parent()
        trial = self.run({} if parent is None else self._mutated(parent), seconds)
        self._select(parent, trial)
        self.trials += 1
        self.seconds += time.process_time() - start
        self.functions |= trial.functions
        self.abandoned.update([trial.abandoned] if trial.abandoned else [])
        return trial

    def recurs(self, genes, fault, seconds):
        count = 0
        for _ in range(RERUNS):
            count += fault in self.run(genes, seconds, fault).faults
            if count == RECURRENCES:
                return True
        return False


def search(climbers, *, seconds=None, trials=None, trial_seconds=None):
    """Yield (climber, genes, fault) for the first input that shows each fault of each probe.

    It stops after `seconds` of processor time in its trials, or after so many `trials` of each probe. Only the
    second repeats exactly.
    """
    known = set()
    while True:
        if trials is None:
            climber = min(climbers, key=lambda one: one.seconds / one.probe.weight)
            finished = sum(one.seconds for one in climbers) >= seconds
        else:
            climber = min(climbers, key=lambda one: one.trials)
            finished = climber.trials >= trials
        if finished:
            return
        trial = climber.step(trial_seconds)
        for fault in trial.faults:
            if (climber.name, fault) not in known and climber.recurs(trial.genes, fault, trial_seconds):
                known.add((climber.name, fault))
                yield climber, trial.genes, fault
