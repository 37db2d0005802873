# Each area lists its core sources and the extension modules in vwishart/_core that bind them.
core_sources = []
bindings = []
areas = ['base', 'kernels', 'fredholm', 'riccati', 'transform', 'simulation', 'law', 'volatility']
foreach area : areas
  cython_args += ['-I', meson.current_source_dir() / area]
  subdir(area)
endforeach

core_include = include_directories('base', 'simulation')
core_c_args = cc.get_supported_arguments(
  '-ffunction-sections',
  '-fdata-sections',
  '-fno-math-errno',
  '-fno-trapping-math',
  '-fcx-limited-range',
  '-Werror=implicit-function-declaration',
)

# Run-time dispatch and vector exp, log and pow need GCC with glibc on x86-64.
simd_probe = '''
#include <math.h>
#if !defined(__x86_64__) || !defined(__GLIBC__) || defined(__clang__)
#error portable path
#endif
__attribute__((target_clones("arch=x86-64-v3", "default"))) double f(double x) { return exp(x); }
int main(int argc, char **argv) { return (int) f(argc); }
'''
libmvec = cc.find_library('mvec', required: false)
core_libraries = [libm]
if get_option('simd') and libmvec.found() and cc.links(simd_probe, dependencies: libm, name: 'SIMD dispatch')
  core_c_args += '-DVW_SIMD'
  core_libraries += libmvec
endif

python_headers = py.dependency().partial_dependency(compile_args: true, includes: true)
core = static_library(
  'vwishart_core',
  core_sources,
  cython_args: cython_args,
  c_args: core_c_args,
  include_directories: core_include,
  dependencies: [python_headers, core_libraries],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
