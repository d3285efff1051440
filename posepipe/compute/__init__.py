"""Compiling, threads and SIMD: the only code that knows the insides of numba and LLVM."""
