// Summaries of each row, and rows rescaled by them. A row that is not finite gives NaN.
#pragma once

#include "simd/dispatch.hpp"
#include "statistics/panel.hpp"

namespace ranvier {

// Stands for a variance of zero under a logarithm.
constexpr double kFlatVariance = 1e-100;

enum class Reducer { mean, min, max, median, std, var, skewness, kurtosis, rms };

// Only the median needs scratch.
template <simd::Level, class T>
struct ReduceKernel {
    static void run(const Panel<const T>& in, Reducer reducer, T* out, Arena scratch);
};

template <class T>
void reduce(const Rows<const T>& in, Reducer reducer, T* out);

enum class Normalization { center, standardize, minmax };

template <simd::Level, class T>
struct NormalizeKernel {
    static void run(const Panel<const T>& in, Normalization kind, Index ddof, const Panel<T>& out);
};

// `in` may be `out`.
template <class T>
void normalize(const RowGroup<const T>& in, Normalization kind, Index ddof, const RowGroup<T>& out);

template <class T>
void normalize(const Rows<const T>& in, Normalization kind, Index ddof, const Rows<T>& out);

}  // namespace ranvier
