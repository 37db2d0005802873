/* ---- Options on bonds and rates, on a notional of 1 ---- */

enum {
    VW_BOND_OPTION = 0,   /* at dates[0], on a bond that pays `coupon` over each period and 1 at the end */
    VW_SWAPTION = 1,      /* at dates[0], on a swap whose fixed leg pays at the other dates */
    VW_CAP = 2,           /* on the simple rate of each period, fixed at its start */
    VW_COMPOUNDED_CAP = 3 /* on the overnight rate, compounded over each period */
};

typedef struct vw_rate_option {
    int product;
    int put;         /* 1 for a put on the bond, a payer or a cap; 0 for a call, a receiver or a floor */
    double strike;   /* a price for VW_BOND_OPTION, and otherwise a yearly rate */
    ptrdiff_t count; /* of dates, at least 2 */
    const double *dates;
    double coupon;  /* a yearly rate, for VW_BOND_OPTION */
    double accrued; /* for VW_COMPOUNDED_CAP with dates[0] < t: the interest that 1 has earned since then */
} vw_rate_option;

/* Prices are good to 1e-6 of their value or to 1e-9, and normal (Bachelier) volatilities to 1e-5 of theirs.
 * A strike that no rate of the model reaches has the volatility 0, and one whose time value underflows has NaN.
 * Both return VW_INACCURATE. A VW_BOND_OPTION has no volatility. */
enum { VW_OPTION_PRICES = 0, VW_NORMAL_VOLS = 1 };

/* Outputs are count x scenarios. Options of one call share their work, so pass a whole cube at once. */
VW_API vw_status vw_rate_options(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                 const vw_rate_option *options, int quote, double *values, double *errors);

/* Where derivatives go, with the option on the first axis. Those that are NULL are not computed. The first three
 * hold today's bonds, which at t = 0 is all there is to a model with pillars. Otherwise add `log_bonds` times the
 * bonds' own derivatives. */
typedef struct vw_rate_option_jacobian {
    size_t size;
    double *kernel;           /* in each entry of the kernel's vector of parameters */
    double *Q;                /* d x d, symmetric */
    double *curve;            /* in the values of `forward`, or of g0, as d x m matrices */
    double *discount_factors; /* in each pillar */
    double *log_bonds;        /* in log P(t, date), for each date of each option in turn */
} vw_rate_option_jacobian;
#define VW_RATE_OPTION_JACOBIAN_INIT {sizeof(vw_rate_option_jacobian), NULL, NULL, NULL, NULL, NULL}

/* The same values, with their derivatives, for one scenario. */
VW_API vw_status vw_rate_option_sensitivities(vw_context *context, const vw_rate_model *model, ptrdiff_t count,
                                              const vw_rate_option *options, int quote, double *values,
                                              double *errors, const vw_rate_option_jacobian *jacobian);
