# The compiler's flags, for both csrc/CMakeLists.txt and setup.py. The latter reads this file too, so
# keep to comments and to set(NAME word ...) on one line.

# Contraction is off so that the only fused operations are the ones a kernel spells out. That is
# what makes its different code paths, and so live and offline results, agree to the bit.
set(RANVIER_UNIX_FLAGS -ffp-contract=off -fno-math-errno)
set(RANVIER_MSVC_FLAGS /fp:precise /bigobj /utf-8)

# Each of these is used where the compiler knows it. They keep a kernel's speed from depending on
# its neighbours. The first lifts GCC's budget for inlining, which all sources of a unit share. The
# second keeps jumps off the boundaries at which Skylake and its kin cannot cache them, which can
# cost a loop a tenth of its speed. The third keeps a short loop within one cache line, across two
# of which it can take half as long again.
set(RANVIER_OPTIONAL_FLAGS --param=inline-unit-growth=300 -Wa,-mbranches-within-32B-boundaries -falign-loops=32)

# The instruction sets of x86-64, lowest first. Arm has only the first.
set(RANVIER_X86_LEVELS baseline avx2 avx512)
set(RANVIER_UNIX_baseline)
set(RANVIER_UNIX_avx2 -mavx2 -mfma)
set(RANVIER_UNIX_avx512 -mfma -mavx512f -mavx512cd -mavx512dq -mavx512bw)
set(RANVIER_MSVC_baseline)
set(RANVIER_MSVC_avx2 /arch:AVX2 /D__FMA__)
set(RANVIER_MSVC_avx512 /arch:AVX512)

set(RANVIER_CXX_STANDARD 17)
