// A rough Stein–Stein smile, with the C handles owned by smart pointers.
#include <cstdio>
#include <memory>
#include <stdexcept>
#include <vector>

#include <vwishart.h>

namespace {

void require(vw_status status)
{
    if (status != VW_OK)
        throw std::runtime_error(vw_status_message(status));
}

auto riemann_liouville(double hurst)
{
    vw_kernel *kernel = nullptr;
    require(vw_kernel_riemann_liouville(nullptr, hurst, 1, &kernel));
    return std::unique_ptr<vw_kernel, decltype(&vw_kernel_destroy)>(kernel, vw_kernel_destroy);
}

} // namespace

int main()
{
    const auto kernel = riemann_liouville(0.1);
    const double level = 0.2;
    vw_curve x0 = VW_CURVE_INIT;
    x0.values = &level;
    vw_stein_stein model = VW_STEIN_STEIN_INIT;
    model.kernel = kernel.get();
    model.x0 = &x0;
    model.nu = 0.2;
    model.rho = -0.7;

    const std::vector<double> strike{80, 90, 100, 110, 120}, T(5, 1.0), forward(5, 100.0);
    std::vector<double> call(5), volatility(5);
    require(vw_smile(nullptr, &model, VW_CALL, 5, strike.data(), T.data(), forward.data(), 1e-8, call.data(),
                     nullptr));
    require(vw_smile(nullptr, &model, VW_IMPLIED_VOLATILITY, 5, strike.data(), T.data(), forward.data(), 1e-5,
                     volatility.data(), nullptr));
    for (std::size_t i = 0; i < strike.size(); i++)
        std::printf("strike %5.1f: call %9.5f, volatility %.4f\n", strike[i], call[i], volatility[i]);
    return 0;
}
