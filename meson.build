project(
  'vwishart',
  'c',
  version: '0.1.0',
  meson_version: '>=1.3',
  default_options: ['buildtype=release', 'c_std=gnu11,c11'],
)

py = import('python').find_installation(pure: false)
fs = import('fs')
cc = meson.get_compiler('c')
libm = cc.find_library('m', required: false)

translate = [py, '-B', files('src/translate.py'), '--depfile', '@DEPFILE@', '--targets', '@OUTPUT@']

subdir('src')
subdir(get_option('extension') ? 'vwishart/_core' : 'src/capi')
