/* ---- Curves ---- */

/* Piecewise linear in absolute time, and not extrapolated; constant if there is one knot, with `times` unused.
 * A NULL curve is 0 with m = 1; a forward curve may be NULL only at t = 0. */
typedef struct vw_curve {
    size_t size;
    ptrdiff_t scenarios;
    ptrdiff_t knots;
    ptrdiff_t columns;    /* m */
    const double *times;  /* strictly increasing */
    const double *values; /* scenarios x knots x d x m */
} vw_curve;
#define VW_CURVE_INIT {sizeof(vw_curve), 1, 1, 1, NULL, NULL}
