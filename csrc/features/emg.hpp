// Per-channel sEMG features of a window. docs/features.md gives the formulas.
#pragma once

#include <bitset>
#include <optional>
#include <string>
#include <vector>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"
#include "spectral/autoregression.hpp"
#include "spectral/fft.hpp"
#include "spectral/welch.hpp"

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
constexpr unsigned kCopyWork = kSpectrum | kDescriptors | kSampleEntropy | kAutoregression;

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

    bool wants(Index feature) const { return wanted[feature]; }

    // Whether a window takes all lanes, not one. The number of windows has no say in this, so a
    // live window has the bits of an offline one. A lone sum of squares is over before the lanes
    // could be filled with windows.
    bool is_long() const { return size > (only_energy ? kLongestEnergyInLanes : 1024); }
    static constexpr Index kLongestEnergyInLanes = 64;
    // How many long windows are copied at a time for emg::kCopyWork.
    Index copied_rows() const { return std::clamp<Index>(32768 / size, 1, 16); }

    // Whether float input can be worked on in float lanes, twice as many at a time. Long sums
    // and the features that take differences of near-equal terms cannot.
    bool fits_float() const { return !(work & ~emg::kBasicWork) && !is_long(); }

    Index size, ar_order;
    double fs;
    emg::Thresholds thresholds;
    unsigned work = 0;
    std::vector<emg::Column> columns;
    std::bitset<emg::kValues> wanted;
    bool has_logs = false;
    bool only_energy = true;  // rms, ssi and var

    // For short windows.
    emg::Tables<double> doubles;
    emg::Tables<float> floats;
    // For long ones.
    std::optional<WelchPlan<double>> spectrum;
    std::optional<ArPlan> model;
};

// Writes plan.width() values for each row. Returns the first row that is not finite, or -1.
template <simd::Level, class T>
struct EmgKernel {
    static Index run(const EmgPlan& plan, const RowGroup<const T>& in, const RowGroup<T>& out,
                     void* scratch);
};

// What EmgKernel runs if plan.is_long().
template <simd::Level, class T>
struct LongEmgKernel {
    static Index run(const EmgPlan& plan, const RowGroup<const T>& in, const RowGroup<T>& out,
                     void* scratch);
};

// `out` is (rows, plan.width()).
template <class T>
void emg_features(const EmgPlan& plan, const Rows<const T>& windows, T* out);

}  // namespace ranvier
