"""Make a failing input small: the first of each set of options, and numbers of few digits."""

import time

from misses.tape import EDGE, Gene

FEW_DIGITS = (1, 2, 4)


def _simpler_choices(gene):
    """Probes list their simplest option first, and the low end of a count or a size is the simplest."""
    return [Gene(EDGE, 1)] if gene.uniform > EDGE else []


def _shorter_numbers(gene):
    return [Gene(gene.uniform, digits) for digits in FEW_DIGITS if digits < gene.digits]


def shrink(fails, genes, seconds=None):
    """Simpler genes that still fail. `fails(genes)` returns the genes that it used, or None if it passed."""
    start = time.process_time()

    def in_time():
        return seconds is None or time.process_time() - start < seconds

    # All the numbers at once is often possible, and saves a trial for each.
    for digits in FEW_DIGITS:
        if used := fails({key: Gene(gene.uniform, digits) for key, gene in genes.items()}):
            genes = used
            break
    for alternatives in (_simpler_choices, _shorter_numbers):
        for key in list(genes):
            for gene in alternatives(genes[key]) if key in genes else []:
                if in_time() and (used := fails(genes | {key: gene})):
                    genes = used
                    break
    return genes
