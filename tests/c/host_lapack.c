/* The library uses the routines that its host hands it. */
#include "check.h"

extern void dgemm_(void), zgemm_(void), dsyrk_(void), dtrsm_(void), dtrmm_(void), dpstrf_(void), dgetrf_(void);
extern void dsyevd_(void), dpotrf_(char *, int *, double *, int *, int *, size_t);
static int factorisations;

static void counted_dpotrf(char *uplo, int *n, double *a, int *lda, int *info)
{
    factorisations++;
    dpotrf_(uplo, n, a, lda, info, 1);
}

int main(void)
{
    vw_lapack lapack = VW_LAPACK_INIT;
    vw_context *context;
    vw_kernel *kernel;
    vw_method method = {sizeof method, VW_NYSTROM, 1000, 1e-8, NULL, NULL};
    double one = 1, value;
    EXPECT(VW_ERROR_ARGUMENT, vw_context_create(&lapack, &context));
    lapack = (vw_lapack){sizeof lapack, dgemm_, zgemm_, dsyrk_, dtrsm_, dtrmm_, (vw_routine) counted_dpotrf,
                         dpstrf_, dgetrf_, dsyevd_};
    OK(vw_context_create(&lapack, &context));
    OK(vw_kernel_fractional_brownian(context, 0.1, 1, &kernel));
    OK(vw_log_laplace(context, kernel, &method, 0, 1, &one, &one, NULL, &value, NULL));
    CHECK(factorisations > 0 && fabs(exp(value) - 0.50072) < 1e-5); /* the paper's second table */
    vw_kernel_destroy(kernel);
    vw_context_destroy(context);
    return 0;
}
