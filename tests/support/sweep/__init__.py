"""The accuracy sweep: seeded cases of every public function, each judged against an independent route.

Every module of this package but `draws` and `frame` holds the entries of one area. An entry is a generator that
takes a `Draw` and yields a `Check` for each function that it declares. bench/accuracy.py runs them in bulk, and
tests/test_sweep.py runs a few seeds of each and fails if a public function has no entry.
"""

import importlib
import pkgutil

from sweep.draws import Draw
from sweep.frame import ENTRIES, EXEMPT, Check, Outcome, entry, exempt, run

__all__ = ["ENTRIES", "EXEMPT", "Check", "Draw", "Outcome", "entry", "exempt", "load_entries", "run"]


def load_entries():
    for module in pkgutil.iter_modules(__path__):
        importlib.import_module(f"sweep.{module.name}")
    return ENTRIES
