// Per-channel sEMG features of a window. docs/features.md gives the formulas.
#pragma once

#include <optional>
#include <string>
#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"
#include "spectral/fft.hpp"

namespace ranvier {
namespace emg {

// Work that features share. A plan does only the work that its features need.
enum Work : unsigned {
    kAmplitude = 0,  // always done: its sum also shows whether the window is finite
    kWeighted = 1,
    kDifferences = 2,
    kCounts = 4,
    kSpectrum = 8,
    kMedianFrequency = 16,
    kLogDetector = 32,
    kRoots = 64,
    kFractalLength = 128,
    kLScale = 256,
    kHjorth = 512,
    kDescriptors = 1024,
    kSampleEntropy = 2048,
    kAutoregression = 4096,
};
constexpr unsigned kSumWork = kWeighted | kDifferences | kCounts;
constexpr unsigned kBasicWork = kSumWork | kSpectrum | kMedianFrequency;

// clang-format off
enum Feature {
    rms, mav, zc, wl, ssc, var, wamp, aac, ssi, dasdv,
    iemg, mmav1, mmav2, myop, pkf, mnp, ttp, sm1, sm2, mnf,
    pkp, mdf, ld, msr, mfl, ls, activity, mobility, complexity,
    m0, m2, m4, sparseness, irregularity, wl_ratio, sampen,
    ar1,  // the other coefficients follow
};
// clang-format on

constexpr Index kMaxArOrder = 32;
constexpr Index kValues = ar1 + kMaxArOrder;

// Every feature before ar1, in order.
std::vector<std::string> feature_names();

struct Thresholds {
    double zc, ssc, wamp, myop;
};

// Constants in the precision that the lanes work in.
template <class T>
struct Tables {
    std::vector<T> mmav1, mmav2, frequencies;
    std::optional<PeriodogramPlan<T>> periodogram;
};

struct Column {
    Index feature;
    double log_floor;  // if positive, the column is log(feature + log_floor)
};

}  // namespace emg

class EmgPlan {
  public:
    // `names` may include "ar1" to "ar<ar_order>". `fs` may be 0 if no feature is spectral.
    // `log_floors` is empty, or has a Column::log_floor for each name.
    EmgPlan(const std::vector<std::string>& names, Index size, double fs,
            emg::Thresholds thresholds, Index ar_order, const std::vector<double>& log_floors);

    Index width() const { return columns.size(); }
    Index scratch_vectors() const;
    double row_nanoseconds() const;

    // Whether float input can be worked on in float lanes, twice as many at a time. Long sums
    // and the features that take differences of near-equal terms cannot.
    bool fits_float() const { return !(work & ~emg::kBasicWork) && size <= 2048; }

    Index size, ar_order;
    emg::Thresholds thresholds;
    unsigned work = 0;
    std::vector<emg::Column> columns;
    bool has_logs = false;
    emg::Tables<double> doubles;
    emg::Tables<float> floats;
};

// Writes plan.width() values for each row. Returns the first row that is not finite, or -1.
template <simd::Level, class T>
struct EmgKernel {
    static Index run(const EmgPlan& plan, const RowGroup<const T>& in, const RowGroup<T>& out,
                     void* scratch);
};

// `out` is (rows, plan.width()).
template <class T>
void emg_features(const EmgPlan& plan, const Rows<const T>& windows, T* out);

}  // namespace ranvier
