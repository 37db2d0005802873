sources = []
targets = []
foreach name : bindings
  sources += files(name + '.pyx')
  targets += name + '.c'
endforeach
translated = custom_target(
  'bindings',
  input: sources,
  output: targets,
  depfile: 'bindings.d',
  command: translate + ['--sources', '@INPUT@'],
)

modules = {'_views': custom_target('views', output: '_views.c', depfile: 'views.d', command: translate)}
foreach index : range(bindings.length())
  modules += {bindings[index]: translated[index]}
endforeach

# Bindings only pass pointers on, so they are compiled for build time. These few serve calls of some microseconds.
quick_calls = ['_views', 'base', 'kernels', 'transform', 'rates', 'volatility']

not_installed = ['_core/meson.build']
foreach name, source : modules
  py.extension_module(
    name,
    source,
    c_args: core_c_args,
    include_directories: core_include,
    link_with: name == '_views' ? [] : core,
    link_args: cc.get_supported_link_arguments('-Wl,--gc-sections'),
    dependencies: core_libraries,
    override_options: [name in quick_calls ? 'optimization=1' : 'optimization=0'],
    install: true,
    subdir: 'vwishart/_core',
  )
  not_installed += ['_core' / name + '.pyx', '_core' / name + '.pxd']
endforeach

caches = ['__pycache__']
foreach package : ['_core', 'kernels', 'models', 'models/calibration', 'models/rates', 'models/volatility', 'simulation']
  caches += package / '__pycache__'
endforeach
install_subdir(
  '../../vwishart',
  install_dir: py.get_install_dir(),
  exclude_files: not_installed,
  exclude_directories: caches,
  install_tag: 'python-runtime',
)
