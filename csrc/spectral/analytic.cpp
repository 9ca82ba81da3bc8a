#include "spectral/analytic.hpp"

#include "core/gather.hpp"
#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

// Beyond this many points, a row to each lane outgrows the caches.
constexpr Index kLongestAnalyticInLanes = 4096;
// Below this many, a row is too short to be laid across the lanes.
constexpr Index kShortestAnalyticAcrossLanes = 512;

template <class T>
bool never_changes(const T* row, Index length, Index stride) {
    for (Index t = 1; t < length; ++t) {
        if (row[t * stride] != row[0]) return false;
    }
    return true;
}

}  // namespace

template <class T>
AnalyticPlan<T>::AnalyticPlan(Index length, Index first_bin, Index last_bin, AnalyticUse use,
                              Index rows)
    : length(length), first_bin(first_bin), last_bin(last_bin), use(use) {
    require(length >= 1 && length <= 1 << 29, "the analytic signal takes 1 to 2**29 samples, got ",
            length);
    require(0 <= first_bin && first_bin <= last_bin && last_bin <= length / 2,
            "the band lies outside the spectrum");
    const Index padded = 2 * quick_fft_length(length);
    const bool packs = length % 2 == 0 && fft_operations(length / 2) <= fft_operations(padded / 2);
    nfft = packs ? length : padded;
    const bool fills_lanes = 2 * rows > kBatch;
    if (nfft < kShortestAnalyticAcrossLanes || (fills_lanes && nfft <= kLongestAnalyticInLanes)) {
        in_lanes.emplace(nfft);
    } else {
        const bool quicker =
            LongFftPlan<T>::operations(length) <= LongFftPlan<T>::operations(padded);
        nfft = quicker ? length : padded;
        across_lanes.emplace(nfft);
    }
    const auto gains = [&](Part part) {
        return nfft == length ? band_gains(part) : padded_gains(part);
    };
    imaginary_gains = gains(Part::imaginary);
    if (banded()) real_gains = gains(Part::real);
}

template <class T>
AlignedVector<T> AnalyticPlan<T>::band_gains(Part part) const {
    const T scale = T((in_lanes ? 0.5 : 2.0) / nfft);  // undoes the transforms' own
    const auto gain = [&](Index k) {
        const Index bin = std::min(k, length - k);
        if (bin < first_bin || bin > last_bin) return T(0);
        if (part == Part::real) return scale;
        return bin == 0 || 2 * bin == length ? T(0) : bin == k ? -scale : scale;
    };
    auto gains = large_table<T>(in_lanes ? in_lanes->bins() : across_lanes->table_values());
    if (in_lanes) {
        for (Index k = 0; k < in_lanes->bins(); ++k) gains[k] = gain(k);
        return gains;
    }
    const LongFftPlan<T>& plan = *across_lanes;
    for (Index first = 0; first < plan.rows(); first += plan.kGroup) {
        const Index rows = std::min(plan.kGroup, plan.rows() - first);
        for (Index k = 0; k < plan.width; ++k) {
            T* const group = &gains[plan.table_place(first, k)];
            for (Index i = 0; i < rows; ++i) group[i] = gain(first + i + k * plan.height);
        }
    }
    return gains;
}

// The response is a geometric sum over the band. Its real part is even and its imaginary part is
// odd, so the gains are the same part of the spectrum of twice the response at positive times.
template <class T>
AlignedVector<T> AnalyticPlan<T>::padded_gains(Part part) const {
    const double scale = (in_lanes ? 0.5 : 2.0) / nfft / length;
    const bool real = part == Part::real;
    // These two bins have no mirror image, so they count once where the others count twice.
    const int zero = first_bin == 0, nyquist = 2 * last_bin == length;
    const UnitRoots roots(2 * length);
    auto response = large_table<T>(length);
    if (real) response[0] = T(scale * (2 * (last_bin - first_bin + 1) - zero - nyquist));
    const auto advance = [&](Index& turn, Index step) {
        turn += step;
        if (turn >= 2 * length) turn -= 2 * length;
    };
    for (Index t = 1, low = 0, high = 0; 2 * t <= length; ++t) {
        advance(low, zero ? 2 * length - 1 : 2 * first_bin - 1);
        advance(high, 2 * last_bin + 1);
        const Complex<double> a = roots[low], b = roots[high];
        double sum = (real ? b.im - a.im : b.re - a.re) / roots[t].im;
        if (real) sum -= zero + (t % 2 ? -nyquist : nyquist);
        response[t] = T(2 * scale * sum);
        response[length - t] = real ? response[t] : -response[t];
    }

    auto gains = large_table<T>(in_lanes ? in_lanes->bins() : across_lanes->table_values());
    if (across_lanes) {
        across_lanes->tabulate({response.data(), length}, real ? gains.data() : nullptr,
                               real ? nullptr : gains.data());
        return gains;
    }
    std::vector<Complex<double>> spectrum(nfft);
    for (Index t = 0; t < length; ++t) spectrum[t].re = response[t];
    transform_table(spectrum);
    for (Index k = 0; k < in_lanes->bins(); ++k)
        gains[k] = T(real ? spectrum[k].re : spectrum[k].im);
    return gains;
}

template <class T>
Index AnalyticPlan<T>::scratch_vectors(Index stride, Index rows) const {
    if (in_lanes) return 2 * length + 2 * in_lanes->scratch_vectors();
    const Index copies = stride == 1 ? 0 : std::min(rows, kBatch);
    return Arena::vectors<T>(copies * length) +
           (banded() ? 2 : 1) * across_lanes->matrix_vectors() + 2 * across_lanes->tile_vectors();
}

template <class T>
void AnalyticPlan<T>::compute_long(const T* samples, T* real, T* imaginary, Index stride,
                                   Arena scratch, Threads threads) const {
    const LongFftPlan<T>& fft = *across_lanes;
    T* const real_matrix = scratch.take<T>(banded() ? fft.matrix_values() : 0);
    T* const imaginary_matrix = scratch.take<T>(fft.matrix_values());
    // The first sample stays out of the transform, so that an offset costs no digits.
    const T origin = samples[0];
    const T slope = loses_line() ? (samples[length - 1] - origin) / T(length - 1) : 0;
    fft.transform_columns({samples, length, origin, 0, slope}, imaginary_matrix, threads, scratch);

    const LongAnalyticRow<T> row{samples, origin,    real_matrix, imaginary_matrix,
                                 real,    imaginary, stride};
    const Index parts = banded() ? 2 : 1, tiles = 2 * fft.tile_vectors();
    share_work(threads, fft.row_work(1 + parts, 2), scratch,
               [&](Index begin, Index end, Arena own) {
                   simd::kernel<AnalyticRowKernel, T>()(*this, row, begin, end, own.borrow(tiles));
               });
    share_work(threads, fft.column_work(parts, 2), scratch, [&](Index begin, Index end, Arena own) {
        simd::kernel<AnalyticColumnKernel, T>()(*this, row, begin, end, own.borrow(tiles));
    });
}

template <class T>
void AnalyticPlan<T>::compute(const Rows<const T>& in, Index begin, Index end, const Rows<T>& real,
                              const Rows<T>& imaginary, Arena scratch, Threads threads) const {
    const Index batch = in_lanes ? kGroupRows : kBatch;
    for (Index first = begin; first < end; first += batch) {
        const Index stop = std::min(first + batch, end);
        const RowGroup<const T> rows = in.group(first, stop);
        const RowGroup<T> re = real.group(first, stop), im = imaginary.group(first, stop);
        bool erased[kGroupRows] = {};
        for (Index i = 0; use == AnalyticUse::phase && i < rows.count; ++i) {
            erased[i] = never_changes(rows.rows[i], length, rows.stride);
        }
        if (in_lanes) {
            simd::kernel<AnalyticKernel, T>()(*this, rows, re, im,
                                              scratch.borrow(scratch_vectors()));
        } else {
            Arena arena = scratch;
            const bool strided = rows.stride != 1;
            T* const copies = arena.take<T>(strided ? rows.count * length : 0);
            if (strided) gather_rows(rows, copies);
            for (Index i = 0; i < rows.count; ++i) {
                const T* const samples = strided ? copies + i * length : rows.rows[i];
                compute_long(samples, re.rows[i], im.rows[i], re.stride, arena, threads);
            }
        }
        for (Index i = 0; i < rows.count; ++i) {
            for (Index t = 0; erased[i] && t < length; ++t) re.rows[i][t * re.stride] = 0;
        }
    }
}

template <class T>
void analytic_signal(const AnalyticPlan<T>& plan, const Rows<const T>& in, const Rows<T>& real,
                     const Rows<T>& imaginary) {
    require(in.length() == plan.length, "the plan is for ", plan.length, " samples, not ",
            in.length());
    const Index grain = plan.grain(in.stride());
    const Index vectors = plan.scratch_vectors(in.stride(), in.count());
    if (plan.across_lanes && plan.across_lanes->worth_sharing(ceil_div(in.count(), grain))) {
        LargeScratch scratch(vectors);
        for (Index first = 0; first < in.count(); first += grain) {
            plan.compute(in, first, std::min(first + grain, in.count()), real, imaginary,
                         scratch.arena(), Threads::all);
            check_interrupt();
        }
        return;
    }
    parallel_with_scratch({in.count(), grain, plan.row_nanoseconds(), vectors},
                          [&](Index begin, Index end, Arena scratch) {
                              plan.compute(in, begin, end, real, imaginary, scratch);
                          });
}

template struct AnalyticPlan<float>;
template struct AnalyticPlan<double>;
template void analytic_signal(const AnalyticPlan<float>&, const Rows<const float>&,
                              const Rows<float>&, const Rows<float>&);
template void analytic_signal(const AnalyticPlan<double>&, const Rows<const double>&,
                              const Rows<double>&, const Rows<double>&);

}  // namespace ranvier
