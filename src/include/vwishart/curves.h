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

/* The other kinds of curve. Pass the address of `curve` wherever a vw_curve is taken. Its size tells the library
 * that the rest follows, so copy the whole struct and never `curve` alone. */
enum {
    VW_PIECES_STEP = 0,    /* each value holds from its time to the next, and the last for ever */
    VW_PIECES_LEGENDRE = 1 /* values is scenarios x (knots - 1) x terms x d x m: on each piece, the coefficients of
                            * the Legendre polynomials, scaled to a mean square of 1 there */
};
typedef struct vw_piecewise {
    vw_curve curve;
    int kind;
    int terms; /* from 1 to 16, for VW_PIECES_LEGENDRE */
} vw_piecewise;
#define VW_STEP_CURVE_INIT {{sizeof(vw_piecewise), 1, 1, 1, NULL, NULL}, VW_PIECES_STEP, 1}

/* values (scenarios x count x rows x m) = a curve with this many rows, at the times. */
VW_API vw_status vw_curve_values(vw_context *context, const vw_curve *curve, int rows, ptrdiff_t count,
                                 const double *times, double *values);

/* out (n x rows x columns) = a function at the times. Non-zero means failure. */
typedef int (*vw_curve_function)(void *user, ptrdiff_t n, const double *times, double *out);
/* A function on [start, end] as a curve, to 1e-10 of its size. Every feature that lasts a day is seen, and jumps
 * and kinks are located to rounding. The function is not called afterwards. */
VW_API vw_status vw_curve_from_function(vw_context *context, vw_curve_function function, void *user, int rows,
                                        int columns, double start, double end, vw_curve **curve);
/* For a curve that the library made. */
VW_API void vw_curve_destroy(vw_curve *curve);

/* ---- Conditioning: the mean of X given its values at some times, to 1e-6 of their size ---- */

typedef struct vw_history {
    size_t size;
    ptrdiff_t scenarios;
    ptrdiff_t count;
    const double *times;  /* strictly increasing, from 0 on */
    const double *values; /* scenarios x count x d x m, with the m of g0 */
} vw_history;
#define VW_HISTORY_INIT {sizeof(vw_history), 1, 0, NULL, NULL}

/* means is scenarios x count x d x m. */
VW_API vw_status vw_conditional_mean(vw_context *context, const vw_kernel *kernel, const vw_curve *g0,
                                     const vw_history *history, ptrdiff_t count, const double *s, double *means);
/* The mean from the last observation to `end`, for one scenario. Pass it as `forward`, with that last time as t. */
VW_API vw_status vw_forward_curve(vw_context *context, const vw_kernel *kernel, const vw_curve *g0,
                                  const vw_history *history, double end, vw_curve **curve);
