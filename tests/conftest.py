import os

# Parallel test workers inherit this, and would otherwise compete with each other's BLAS threads.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
