/* The LAPACK that the library is linked with. */
#ifndef VWISHART_LINKED_LAPACK_H
#define VWISHART_LINKED_LAPACK_H

#include <stddef.h>
#include <string.h>

#ifdef VW_NO_LAPACK
static int fill_linked_lapack(void *table)
{
    (void) table;
    return 0;
}
#else
/* Fortran passes each string's length after the other arguments, and a routine may reuse those stack slots.
 * The core's table has no such arguments, so these wrappers add them. */
#define VW_P4 void *a, void *b, void *c, void *d
#define VW_P5 VW_P4, void *e
#define VW_P6 VW_P5, void *f
#define VW_P9 VW_P6, void *g, void *h, void *i
#define VW_P10 VW_P9, void *j
#define VW_P11 VW_P10, void *k
#define VW_P13 VW_P11, void *l, void *m

extern void dgemm_(VW_P13, size_t, size_t), zgemm_(VW_P13, size_t, size_t), dsyrk_(VW_P10, size_t, size_t);
extern void dtrsm_(VW_P11, size_t, size_t, size_t, size_t), dtrmm_(VW_P11, size_t, size_t, size_t, size_t);
extern void dpotrf_(VW_P5, size_t), dpstrf_(VW_P9, size_t), dgetrf_(VW_P6), dsyevd_(VW_P11, size_t, size_t);

static void call_dgemm(VW_P13) { dgemm_(a, b, c, d, e, f, g, h, i, j, k, l, m, 1, 1); }
static void call_zgemm(VW_P13) { zgemm_(a, b, c, d, e, f, g, h, i, j, k, l, m, 1, 1); }
static void call_dsyrk(VW_P10) { dsyrk_(a, b, c, d, e, f, g, h, i, j, 1, 1); }
static void call_dtrsm(VW_P11) { dtrsm_(a, b, c, d, e, f, g, h, i, j, k, 1, 1, 1, 1); }
static void call_dtrmm(VW_P11) { dtrmm_(a, b, c, d, e, f, g, h, i, j, k, 1, 1, 1, 1); }
static void call_dpotrf(VW_P5) { dpotrf_(a, b, c, d, e, 1); }
static void call_dpstrf(VW_P9) { dpstrf_(a, b, c, d, e, f, g, h, i, 1); }
static void call_dsyevd(VW_P11) { dsyevd_(a, b, c, d, e, f, g, h, i, j, k, 1, 1); }

static int fill_linked_lapack(void *table)
{
    const vw_routine routines[] = {
        (vw_routine) call_dgemm,  (vw_routine) call_zgemm, (vw_routine) call_dsyrk,
        (vw_routine) call_dtrsm,  (vw_routine) call_dtrmm, (vw_routine) call_dpotrf,
        (vw_routine) call_dpstrf, (vw_routine) dgetrf_,    (vw_routine) call_dsyevd,
    };
    memcpy(table, routines, sizeof routines);
    return 1;
}
#endif

#endif
