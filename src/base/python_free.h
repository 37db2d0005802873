/* What Cython's C takes from Python.h and from its own preamble, for files that have neither. See python_free.py. */
#ifndef VWISHART_PYTHON_FREE_H
#define VWISHART_PYTHON_FREE_H

#include <limits.h>
#include <math.h>
#include <stddef.h>
#include <stdint.h>
#include <stdlib.h>
#include <string.h>

typedef ptrdiff_t Py_ssize_t;

#define CYTHON_INLINE inline
#define CYTHON_FALLTHROUGH
#define CYTHON_UNUSED_VAR(x) (void) (x)
#define DL_IMPORT(type) type
#define __PYX_EXTERN_C extern
#define __Pyx_pretend_to_initialize(pointer) (void) (pointer)

#ifdef __GNUC__
#define CYTHON_UNUSED __attribute__((unused))
#define likely(x) __builtin_expect(!!(x), 1)
#define unlikely(x) __builtin_expect(!!(x), 0)
#else
#define CYTHON_UNUSED
#define likely(x) (x)
#define unlikely(x) (x)
#endif

#endif
