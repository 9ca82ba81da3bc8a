# cython: language_level=3, auto_pickle=False
"""SciPy's BLAS and LAPACK, as the table of csrc/linalg/lapack.hpp.

Fortran reads our rows as columns, and so sees every matrix transposed.
"""

from cpython.pycapsule cimport PyCapsule_New
from libcpp cimport bool
from scipy.linalg.cython_blas cimport dgemm
from scipy.linalg.cython_lapack cimport dpotrf, dsyevd, dtrtri


cdef extern from "linalg/lapack.hpp" namespace "ranvier":
    cdef struct Lapack:
        void (*multiply)(
            int, int, int, const double*, int, bool, const double*, int, double, double*, int
        ) noexcept nogil
        bool (*eigen)(int, double*, int, double*, double*, int, int*, int) noexcept nogil
        bool (*invert_cholesky)(int, double*, int) noexcept nogil


cdef void multiply(
    int rows, int columns, int terms, const double* left, int left_pitch, bool transposed,
    const double* right, int right_pitch, double kept, double* out, int out_pitch,
) noexcept nogil:
    cdef double one = 1
    cdef char left_form = b"T" if transposed else b"N"
    dgemm(
        b"N", &left_form, &columns, &rows, &terms, &one, <double*> right, &right_pitch,
        <double*> left, &left_pitch, &kept, out, &out_pitch,
    )


cdef bool eigen(
    int n, double* a, int pitch, double* values, double* work, int work_size,
    int* indices, int indices_size,
) noexcept nogil:
    cdef int info = 0
    dsyevd(b"V", b"L", &n, a, &pitch, values, work, &work_size, indices, &indices_size, &info)
    return info == 0


cdef bool invert_cholesky(int n, double* a, int pitch) noexcept nogil:
    cdef int info = 0
    dpotrf(b"U", &n, a, &pitch, &info)
    if info == 0:
        dtrtri(b"U", b"N", &n, a, &pitch, &info)
    return info == 0


cdef Lapack routines
routines.multiply = multiply
routines.eigen = eigen
routines.invert_cholesky = invert_cholesky

ROUTINES = PyCapsule_New(&routines, b"ranvier.Lapack", NULL)
