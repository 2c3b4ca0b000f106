# What scripts/run and scripts/test need on a Linux other than Debian 12 or 13. They install it in build/conda.
name: odec
channels: [conda-forge, nodefaults]
dependencies:
  # ANTLR's tool and its runtime must be of one version, and Clang must be the one that goes with LLVM.
  - antlr 4.13.1
  - antlr-cpp-runtime 4.13.1
  - clangxx 22.*
  - lld 22.*
  - llvmdev 22.*
  - ccache
  - cli11
  - cmake
  - doctest
  - eigen
  - fmt
  - gnuplot
  - gxx
  - libboost-headers
  - libsbml
  - libutf8proc
  - minizip
  - ninja
  - opencl-headers
  - sleef
  - suitesparse
  - tbb-devel
  - yaml
  - zlib
  - zstd
  # For the tests alone.
  - groff
  - openmpi
  - pkgconf
  - python 3.13.*
  - sundials
  - time
