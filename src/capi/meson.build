abi = '0'
header = files('../include/vwishart.h')
interface_args = core_c_args + ['-DVW_VERSION="@0@"'.format(meson.project_version())]
lapack_names = get_option('lapack') == 'none' ? [] : get_option('lapack').split(',')
libraries = core_libraries

# What users of the static library link after it. A name is a pkg-config package, or else a library.
static_flags = []
pkg_config = find_program('pkg-config', required: false)
foreach name : lapack_names
  package = dependency(name, method: 'pkg-config', required: false)
  if package.found() and pkg_config.found()
    libraries += package.partial_dependency(link_args: true, links: true)
    search = {'PKG_CONFIG_PATH': ':'.join(get_option('pkg_config_path'))}
    flags = run_command(pkg_config, '--static', '--libs', name, check: true, env: search).stdout().split()
  else
    libraries += cc.find_library(name)
    flags = ['-l' + name]
  endif
  foreach flag : flags
    if flag != '-lgfortran'
      static_flags += flag
    elif cc.find_library('gfortran', required: false).found()
      # Only a fully static program needs Fortran's library, so it is named only where it is installed.
      static_flags += flag
      if cc.find_library('quadmath', required: false).found()
        static_flags += '-lquadmath'
      endif
    endif
  endforeach
endforeach
static_flags += has_vector_math ? ['-lmvec', '-lm'] : ['-lm']

if lapack_names == []
  interface_args += '-DVW_NO_LAPACK'
endif

sources = files(
  'assets_argument.pyx',
  'c_curves.pyx',
  'c_credit.pyx',
  'c_asset_paths.pyx',
  'c_assets.pyx',
  'c_draws.pyx',
  'c_kernels.pyx',
  'c_law.pyx',
  'c_rate_options.pyx',
  'c_rates.pyx',
  'c_transform.pyx',
  'c_volatility.pyx',
  'curve_argument.pyx',
  'factor_argument.pyx',
  'horizons.pyx',
  'interface.pyx',
  'kernel_argument.pyx',
  'method_argument.pyx',
  'plan.pyx',
  'rate_argument.pyx',
)
targets = []
foreach source : sources
  targets += fs.stem(source) + '.c'
endforeach
interface = static_library(
  'vwishart_interface',
  custom_target(
    'capi',
    input: sources,
    output: targets,
    depfile: 'capi.d',
    command: translate + ['--sources', '@INPUT@'],
  ),
  c_args: interface_args,
  include_directories: [core_include, include_directories('.', '../include')],
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

merged = custom_target(
  input: [interface, core],
  output: 'vwishart.o',
  depend_files: header,
  command: [py, files('prelink.py'), header, '@OUTPUT@', find_program('objcopy'), cc.cmd_array(), '--', '@INPUT@'],
)

shared_library(
  'vwishart',
  merged,
  dependencies: libraries,
  link_args: '-Wl,--version-script=' + meson.current_source_dir() / 'exports.map',
  link_depends: 'exports.map',
  link_language: 'c',
  version: meson.project_version(),
  soversion: abi,
  install: true,
)
static_library('vwishart', merged, link_language: 'c', install: true)
install_headers(header)

# Meson's own generator would drop repeated flags, whose order a static link depends on.
prefix = get_option('prefix')
libdir = prefix / get_option('libdir')
includedir = prefix / get_option('includedir')
package = {
  'VERSION': meson.project_version(),
  'ABI': abi,
  'PREFIX': prefix,
  'LIBDIR': get_option('libdir').startswith('/') ? libdir : '${prefix}' / get_option('libdir'),
  'INCLUDEDIR': get_option('includedir').startswith('/') ? includedir : '${prefix}' / get_option('includedir'),
  'FULL_LIBDIR': libdir,
  'FULL_INCLUDEDIR': includedir,
  'STATIC_FLAGS': ' '.join(static_flags),
}
configure_file(
  input: 'vwishart.pc.in',
  output: 'vwishart.pc',
  configuration: package,
  install_dir: get_option('libdir') / 'pkgconfig',
)
configure_file(
  input: 'vwishartConfig.cmake.in',
  output: 'vwishartConfig.cmake',
  format: 'cmake@',
  configuration: package,
  install_dir: get_option('libdir') / 'cmake' / 'vwishart',
)
import('cmake').write_basic_package_version_file(name: 'vwishart', version: meson.project_version())
