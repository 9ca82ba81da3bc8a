#include "spectral/segments.hpp"

#include "core/gather.hpp"
#include "core/require.hpp"

namespace ranvier {
namespace {

// Beyond this many complex points, a segment to each lane outgrows the caches.
constexpr Index kLongestSegmentInLanes = 2048;

}  // namespace

template <class T>
SegmentPlan<T>::SegmentPlan(const std::vector<double>& window, const SegmentSpec& spec)
    : SegmentSpec(spec), size(window.size()) {
    require(size >= 1 && nfft >= size && nfft <= 1 << 28, "nfft must be from nperseg, which is ",
            size, ", to 2**28; got ", nfft);
    require(step >= 1, "noverlap must be less than nperseg");
    if (padded_fft_length(nfft % 2 ? nfft : nfft / 2) <= kLongestSegmentInLanes) {
        in_lanes.emplace(nfft);
    } else if (LongFftPlan<T>::operations(nfft) <= ChirpPlan<T>::operations(size, nfft)) {
        across_lanes.emplace(nfft);
    } else {
        by_chirp.emplace(window, nfft, product == Spectrum::amplitude);
    }
    const bool doubled = in_lanes && in_lanes->packed();
    gain = T(scale * (folded ? 2 : 1) / (!doubled ? 1 : product == Spectrum::amplitude ? 2 : 4));
    const auto is_one = [](double value) { return value == 1; };
    if (in_lanes || (across_lanes && !std::all_of(window.begin(), window.end(), is_one))) {
        taper = large_table<T>(size);
        std::transform(window.begin(), window.end(), taper.begin(), [](double w) { return T(w); });
    }
}

template <class T>
Index SegmentPlan<T>::count(Index length) const {
    require(length >= size, "the window has ", size, " samples, but the signal has only ", length);
    return (length - size) / step + 1;
}

template <class T>
double SegmentPlan<T>::nanoseconds() const {
    if (in_lanes) return signals() * (20 + 3.0 * in_lanes->fft.padded_length);
    return signals() * long_fft().nanoseconds() * (by_chirp ? 4 : 1);
}

template <class T>
Index SegmentPlan<T>::scratch_vectors(Index rows, bool strided) const {
    if (in_lanes) return Arena::vectors<T>(kBatch * width()) + lane_vectors();
    const Index copies = strided ? signals() * Arena::vectors<T>(std::min(rows, kBatch) * size) : 0;
    if (by_chirp)
        return copies + 2 * signals() * Arena::vectors<T>(bins()) + by_chirp->scratch_vectors();
    return copies + signals() * across_lanes->matrix_vectors() + 3 * across_lanes->tile_vectors();
}

// Too few runs to fill the lanes give them their segments instead. The sums are the same.
template <class T>
void SegmentPlan<T>::sum_short(const RunBatch<T>& runs, Arena scratch) const {
    const auto transform = simd::kernel<SegmentKernel, T>();
    if (runs.repeats == 1 || 4 * runs.x.count > 3 * kBatch) {
        return transform(*this, runs, scratch.borrow(lane_vectors()));
    }
    const Index n = width(), total = runs.x.count * runs.repeats;
    T* const spectra = scratch.take<T>(kBatch * n);
    RunBatch<T> batch = runs;
    batch.repeats = 1;
    for (Index done = 0; done < total; done += kBatch) {
        const Index count = std::min(kBatch, total - done);
        batch.x.count = batch.y.count = batch.out.count = count;
        for (Index i = 0; i < kBatch; ++i) {
            const Index segment = done + std::min(i, count - 1);
            const Index run = segment / runs.repeats, start = segment % runs.repeats * step;
            batch.x.rows[i] = runs.x.rows[run] + start * runs.x.stride;
            batch.y.rows[i] = runs.y.rows[run] + start * runs.y.stride;
            batch.out.rows[i] = spectra + i * n;
        }
        transform(*this, batch, scratch.borrow(lane_vectors()));
        for (Index i = 0; i < count; ++i) {
            T* const sums = runs.out.rows[(done + i) / runs.repeats];
            if ((done + i) % runs.repeats == 0) std::fill_n(sums, n, T(0));
            for (Index k = 0; k < n; ++k) sums[k] += spectra[i * n + k];
        }
    }
}

template <class T>
void SegmentPlan<T>::transform_long(const T* x, const T* y, T* out, bool add, Arena scratch,
                                    Threads threads) const {
    const auto detrended = [&](const T* samples) {
        LongSignal<T> signal = simd::kernel<TrendKernel, T>()(samples, size, detrend);
        signal.taper = taper.empty() ? nullptr : taper.data();
        return signal;
    };
    if (by_chirp) {
        const auto spectrum = [&](const T* samples) {
            const Complex<T*> parts{scratch.take<T>(bins()), scratch.take<T>(bins())};
            by_chirp->transform(detrended(samples), parts.re, parts.im, threads, scratch);
            return parts;
        };
        const Complex<T*> of_x = spectrum(x), of_y = paired() ? spectrum(y) : of_x;
        return simd::kernel<BinProductKernel, T>()(*this, of_x, of_y, out, add);
    }
    const auto columns = [&](const T* samples) {
        T* const matrix = scratch.take<T>(across_lanes->matrix_values());
        across_lanes->transform_columns(detrended(samples), matrix, threads, scratch);
        return matrix;
    };
    const T* const of_x = columns(x);
    const T* const of_y = paired() ? columns(y) : of_x;
    const Workload work = across_lanes->row_work(signals(), 3);
    share_work(threads, work, scratch, [&](Index begin, Index end, Arena own) {
        simd::kernel<RowProductKernel, T>()(*this, of_x, of_y, begin, end, out, add,
                                            own.borrow(work.scratch_vectors));
    });
}

template <class T>
void SegmentPlan<T>::sum_long(const RunBatch<T>& runs, Arena scratch, Threads threads) const {
    const auto contiguous = [&](RowGroup<const T> rows, Index segment, Arena& arena) {
        for (Index i = 0; i < rows.count; ++i) rows.rows[i] += segment * step * rows.stride;
        if (rows.stride == 1) return rows;
        T* const copies = arena.take<T>(rows.count * size);
        gather_rows(rows, copies);
        return Rows<const T>::matrix(copies, rows.count, size).group(0, rows.count);
    };
    for (Index segment = 0; segment < runs.repeats; ++segment) {
        Arena arena = scratch;
        const RowGroup<const T> x = contiguous(runs.x, segment, arena);
        const RowGroup<const T> y = paired() ? contiguous(runs.y, segment, arena) : x;
        for (Index i = 0; i < x.count; ++i) {
            transform_long(x.rows[i], y.rows[i], runs.out.rows[i], segment > 0, arena, threads);
        }
    }
}

// Zero frequency and the Nyquist frequency are their own mirror images, and real.
template <class T>
void SegmentPlan<T>::correct_ends(T* values) const {
    for (Index end = 0; end < (nfft % 2 ? 1 : 2); ++end) {
        T* const bin = values + end * (width() - parts());
        for (Index part = 0; folded && part < parts(); ++part) bin[part] /= 2;
        if (parts() > 1) bin[1] -= bin[1];  // a NaN stays
    }
}

template <class T>
void SegmentPlan<T>::sum_runs(const Runs<T>& runs, Index begin, Index end, Arena scratch,
                              Threads threads) const {
    const Index rows = runs.x.count, at_once = in_lanes ? kBatch : std::min(rows, kBatch);
    RunBatch<T> batch;
    batch.repeats = runs.repeats;
    batch.x.length = batch.y.length = size;
    batch.x.stride = runs.x.stride;
    batch.y.stride = runs.y.stride;
    batch.out.length = width();
    batch.out.stride = 1;
    for (Index row = begin % rows, run = begin / rows; begin < end; begin += at_once) {
        const Index count = std::min(at_once, end - begin);
        batch.x.count = batch.y.count = batch.out.count = count;
        for (Index i = 0; i < count; ++i) {
            const Index start = (runs.first_segment + run * runs.repeats) * step;
            batch.x.rows[i] = runs.x.rows[row] + start * runs.x.stride;
            batch.y.rows[i] = runs.y.rows[row] + start * runs.y.stride;
            batch.out.rows[i] = runs.out + row * runs.row_pitch + run * runs.run_pitch;
            if (++row == rows) row = 0, ++run;
        }
        std::fill(batch.x.rows + count, batch.x.rows + kGroupRows, batch.x.rows[0]);
        std::fill(batch.y.rows + count, batch.y.rows + kGroupRows, batch.y.rows[0]);
        std::fill(batch.out.rows + count, batch.out.rows + kGroupRows, batch.out.rows[0]);
        in_lanes ? sum_short(batch, scratch) : sum_long(batch, scratch, threads);
        for (Index i = 0; i < count; ++i) correct_ends(batch.out.rows[i]);
    }
}

template struct SegmentPlan<float>;
template struct SegmentPlan<double>;

}  // namespace ranvier
