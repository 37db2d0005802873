project(
  'vwishart',
  'c',
  'cython',
  version: '0.1.0',
  meson_version: '>=1.1',
  default_options: ['buildtype=release', 'c_std=gnu11'],
)

py = import('python').find_installation(pure: false)
cc = meson.get_compiler('c')
libm = cc.find_library('m', required: false)

# Directives go here because a file's own header does not reach inline functions in a .pxd.
cython_args = ['-3', '-I', meson.project_source_root()]
foreach directive : [
  'boundscheck=False',
  'wraparound=False',
  'initializedcheck=False',
  'cdivision=True',
  'cpow=True',
  'auto_pickle=False',
]
  cython_args += ['-X', directive]
endforeach

subdir('src')
subdir(get_option('extension') ? 'vwishart' : 'src/capi')
