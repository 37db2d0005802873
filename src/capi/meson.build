abi = '0'
header = files('../include/vwishart.h')
interface_args = core_c_args + ['-DVW_VERSION="@0@"'.format(meson.project_version())]
lapack_names = get_option('lapack') == 'none' ? [] : get_option('lapack').split(',')
libraries = core_libraries
lapack_flags = []  # for users of the static library, who can then still link LAPACK dynamically
foreach name : lapack_names
  libraries += dependency(name).partial_dependency(link_args: true, links: true)
  lapack_flags += '-l' + name
endforeach
if lapack_names == []
  interface_args += '-DVW_NO_LAPACK'
endif

sources = files(
  'c_draws.pyx',
  'c_kernels.pyx',
  'c_transform.pyx',
  'c_volatility.pyx',
  'interface.pyx',
  'plan.pyx',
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
  c_args: interface_args + python_free,
  include_directories: [core_include, include_directories('.', '../include')],
  dependencies: python_headers,
  gnu_symbol_visibility: 'hidden',
  pic: true,
)

merged = custom_target(
  input: [interface, core],
  output: 'vwishart.o',
  depend_files: header,
  command: [py, files('prelink.py'), header, '@OUTPUT@', find_program('objcopy'), cc.cmd_array(), '--', '@INPUT@'],
)

shared = shared_library(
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

import('pkgconfig').generate(
  shared,
  description: 'Quadratic functionals of Gaussian Volterra processes',
  libraries_private: lapack_flags + core_libraries,
)

up = []
foreach part : get_option('libdir').split('/')
  up += '..'
endforeach
cmake = import('cmake')
cmake.write_basic_package_version_file(name: 'vwishart', version: meson.project_version())
configure_file(
  input: 'vwishartConfig.cmake.in',
  output: 'vwishartConfig.cmake',
  configuration: {
    'VERSION': meson.project_version(),
    'ABI': abi,
    'INCLUDE_FROM_LIB': '/'.join(up) / get_option('includedir'),
    'LINKS_LAPACK': lapack_names == [] ? 'FALSE' : 'TRUE',
  },
  install_dir: get_option('libdir') / 'cmake' / 'vwishart',
)
