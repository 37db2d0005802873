not_installed = ['meson.build', '_core/handles.pxd', '_core/laplace.pxd']
foreach name : bindings
  py.extension_module(
    name,
    '_core' / name + '.pyx',
    cython_args: cython_args + ['--module-name', 'vwishart._core.' + name],
    c_args: core_c_args,
    include_directories: core_include,
    link_with: core,
    link_args: cc.get_supported_link_arguments('-Wl,--gc-sections'),
    dependencies: core_libraries,
    # Bindings only pass pointers on, so they are compiled for build time.
    override_options: ['optimization=1'],
    install: true,
    subdir: 'vwishart/_core',
  )
  not_installed += '_core' / name + '.pyx'
endforeach

caches = []
foreach package : ['.', '_core', 'kernels', 'models', 'simulation']
  caches += package == '.' ? '__pycache__' : package / '__pycache__'
endforeach
install_subdir(
  '../vwishart',
  install_dir: py.get_install_dir(),
  exclude_files: not_installed,
  exclude_directories: caches,
  install_tag: 'python-runtime',
)
