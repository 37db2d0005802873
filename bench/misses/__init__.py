"""A search for results that are further from a second answer than they claim. bench/search.py runs it.

A probe is a generator that takes a `Draw` and yields `Check`s, as an entry of the sweep does. Its choices are read
from a `Tape`, which the optimiser rewrites so that the checks come closer to failing. The sweep's entries are
probes too, which covers every public function. Those in `probes` have wider domains and cheaper second answers.
"""

import importlib
import pkgutil

from sweep import load_entries

from misses import probes
from misses.trial import PROBES, Probe


def load_probes():
    """Every probe, by its name."""
    for module in pkgutil.iter_modules(probes.__path__):
        importlib.import_module(f"misses.probes.{module.name}")
    # The sweep draws these at random in any case, so they share less of the time.
    entries = {f"sweep.{key}": Probe(entry.generate, weight=0.3) for key, entry in load_entries().items()}
    return PROBES | entries
