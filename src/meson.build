# Each area lists its `sources`, and adds to `bindings` the extension module in vwishart/_core that binds them.
# An area cimports only from those before it.
areas = [
  'base',
  'kernels',
  'fredholm',
  'riccati',
  'transform',
  'resolvent',
  'law',
  'simulation',
  'rates',
  'rate_options',
  'volatility',
  'assets',
]
core_sources = []
core_targets = []
bindings = []
foreach area : areas
  subdir(area)
  core_sources += sources
  foreach source : sources
    core_targets += fs.stem(source) + '.c'
  endforeach
endforeach
translated_core = custom_target(
  'core',
  input: core_sources,
  output: core_targets,
  depfile: 'core.d',
  command: translate + ['--sources', '@INPUT@'],
)

core_include = include_directories(areas)
core_c_args = cc.get_supported_arguments(
  '-ffunction-sections',
  '-fdata-sections',
  '-fno-math-errno',
  '-fno-trapping-math',
  '-fcx-limited-range',
  '-Werror=implicit-function-declaration',
)
if not cc.has_argument('-fcx-limited-range')
  # Without that flag C's complex product is a library call that checks for infinities. Cython's own is inline.
  core_c_args += '-DCYTHON_CCOMPLEX=0'
endif

# Run-time dispatch and vector exp, log and pow need GCC or Clang with glibc on x86-64.
simd_probe = '''
#include <math.h>
#if !defined(__x86_64__) || !defined(__GLIBC__)
#error portable path
#endif
__attribute__((@0@)) double f(double x) { return exp(x); }
int main(int argc, char **argv) { return (int) f(argc) + __builtin_cpu_supports("avx2"); }
'''
libmvec = cc.find_library('mvec', required: false)
core_libraries = [libm]
has_vector_math = false
if not get_option('simd')
  simd_path = 'portable, as -Dsimd=false asks'
elif not libmvec.found() or not cc.links(simd_probe.format('target("avx2,fma")'), dependencies: libm, name: 'AVX2')
  simd_path = 'portable, since AVX2 dispatch needs GCC or Clang with glibc on x86-64'
else
  core_c_args += ['-DVW_SIMD'] + cc.get_supported_arguments('-fveclib=libmvec')
  core_libraries += libmvec
  has_vector_math = true
  clones_probe = simd_probe.format('target_clones("arch=x86-64-v3", "default")')
  if cc.get_id() == 'gcc' and cc.links(clones_probe, dependencies: libm, name: 'target_clones')
    simd_path = 'AVX2 at run time, by target_clones'
  else
    # GCC 11 knows that architecture, but cannot dispatch on it.
    core_c_args += '-DVW_SPELLED_CLONES'
    simd_path = 'AVX2 at run time, by a spelled-out test'
  endif
endif
summary('SIMD path', simd_path)

# A .pxd's inline functions are declared in every file that reads it, and defined only where they are called.
core_c_args += cc.get_supported_arguments('-Wno-unused-function')
# -O2 with the vectoriser runs as fast as -O3 here, and compiles in a fifth less time.
core_options = get_option('optimization') == '3' ? ['optimization=2'] : []
vectoriser = cc.get_supported_arguments('-ftree-vectorize', '-fvect-cost-model=dynamic')
core = static_library(
  'vwishart_core',
  translated_core,
  c_args: core_c_args + vectoriser,
  override_options: core_options,
  include_directories: core_include,
  dependencies: core_libraries,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)
