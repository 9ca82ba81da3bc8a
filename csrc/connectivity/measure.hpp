// Measures of coupling between two windows. docs/connectivity.md gives the formulas.
#pragma once

#include <map>
#include <memory>
#include <string>

#include "core/memory.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// A stretch of one channel.
struct Window {
    const double* samples;
    const double* quadrature;  // its Hilbert transform, for the measures that use it
    double deviation;          // pooled over the trial's channels, if the measure uses it
};

// A measure for windows of one length. What depends on one window alone is done once, in prepare().
// Neither step allocates, and all memory is aligned.
class Measure {
  public:
    struct Costs {
        Index prepared_doubles, scratch_vectors;
        double prepare_nanoseconds, pair_nanoseconds;
    };
    // The most pairs that compare() takes. Some measures put them in lanes.
    static constexpr Index kBatch = kMaxDoubleLanes;

    virtual ~Measure() = default;
    virtual void prepare(const Window& window, double* prepared, Arena scratch) const = 0;
    // `a` and `b` have kBatch entries, of which the spare ones repeat a pair.
    virtual void compare(const double* const* a, const double* const* b, Index count, double* out,
                         Arena scratch) const = 0;

    const Costs costs;

  protected:
    explicit Measure(Costs given)
        : costs{round_up(given.prepared_doubles, kMaxDoubleLanes), given.scratch_vectors,
                given.prepare_nanoseconds + 20, given.pair_nanoseconds + 5} {}
};

// The sums that a timing search shares between windows, for a measure that is made of them. Each
// but correntropy has its own arithmetic in running_sums.simd.cpp.
enum class RunningSums { none, correntropy, cosine, pearson, mi_linear, plv, pli };

// Which of the factorings in factoring.hpp serves all pairs of whole signals at once, if any does.
enum class GramForm { none, linear, gaussian, spectral, locking, wavelet };

class MeasureSpec {
  public:
    enum Trait : unsigned {
        kSymmetric = 1,
        kAnalytic = 2,      // takes the analytic signal
        kUnbounded = 4,     // infinite for a channel with itself, which is reported as 0
        kInnerProduct = 8,  // of two prepared windows, which are unit vectors or zero
    };
    using Options = std::map<std::string, double>;

    // Frequencies in `options` are in cycles per sample.
    MeasureSpec(std::string name, Options options);

    const std::string& name() const { return name_; }
    bool is(Trait trait) const { return traits_ & trait; }
    RunningSums running_sums() const { return running_sums_; }
    GramForm gram_form() const { return gram_form_; }

    // A family states the measures that it computes, so that a new one cannot pass for another.
    void expect_one_of(std::initializer_list<const char*> names) const;

    // An option's value, or `fallback` if it was not given, checked to lie in [least, most].
    double real(const char* option, double fallback, double least, double most) const;
    Index whole(const char* option, Index fallback, Index least, Index most) const;
    // Throws unless `length` is within what the measure takes.
    void check_length(Index length, Index least, Index most = 1 << 24) const;
    void check_trial(Index channels, Index length) const;
    // The first and last Fourier bins of the band that phases are taken in.
    std::pair<Index, Index> phase_bins(Index length) const;

    // `single` allows float arithmetic where it is faster.
    std::shared_ptr<const Measure> for_length(Index length, bool single) const;

  private:
    std::string name_;
    Options options_;
    unsigned traits_;
    int family_;
    GramForm gram_form_;
    RunningSums running_sums_;
};

// Each family is one *.simd.cpp file. T is the precision allowed.
using MeasurePointer = std::shared_ptr<const Measure>;
template <simd::Level, class T>
struct LinearMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class T>
struct RankMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class T>
struct SpectralMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class T>
struct PhaseMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class T>
struct KernelMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class T>
struct NeighborMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};
template <simd::Level, class T>
struct EntropyMeasures {
    static MeasurePointer run(const MeasureSpec& spec, Index n);
};

// Correntropy's width for a trial: the one given, or else the trial's pooled deviation.
class KernelWidth {
  public:
    explicit KernelWidth(const MeasureSpec& spec) : given_(spec.real("sigma", 0, 0, 1e300)) {}
    static bool follows_data(const MeasureSpec& spec) {
        return spec.name() == "correntropy" && KernelWidth(spec).given_ == 0;
    }
    double operator()(double deviation) const {
        return std::max(given_ > 0 ? given_ : deviation, 1e-300);
    }

  private:
    double given_;
};

// 1 - r^2 counts as at least this, which keeps information finite between copies of a signal.
constexpr double kLeastUnexplained = 1e-15;

// A phase difference whose sine is below this is rounding error, and has no sign.
constexpr double kLeastSine = 1e-12;

}  // namespace ranvier
