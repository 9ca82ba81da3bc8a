// Measures on nearest neighbours: Kraskov's information, and Arnhold's S and H.
#include <cstdint>
#include <limits>

#include "connectivity/measure.lanes.hpp"

namespace ranvier {
namespace {

using Place = std::int32_t;

constexpr Index kMostNeighbors = 64;
constexpr double kFar = 1e150;

// ---- Kraskov ----
//
// Points that are adjacent in x share a vector, and look at their neighbours one place further out
// at each step, until x alone is further than the k-th nearest so far. That visits about root n
// points each, with no gathers and no tree.

constexpr int kSteps = 4;  // between two looks at whether to stop
constexpr Index kMargin = 4 * kMaxDoubleLanes;

// The distance to the k-th nearest point, in the larger of the two coordinates. K is k, or 0.
template <int K>
Doubles kth_distance(const double* x, const double* y, Index k, Doubles::batch_bool_type real) {
    if (K) k = K;
    Doubles nearest[K ? K : kMostNeighbors];
    for (Index i = 0; i < k; ++i) nearest[i] = kFar / 2;
    const Doubles own_x = at(x), own_y = at(y);
    const auto look_further = [&](Index& offset, Index direction) RANVIER_INLINE_LAMBDA {
        Doubles along;
        unrolled<kSteps>([&](auto) {
            offset += direction;
            along = xsimd::abs(Doubles::load_unaligned(x + offset) - own_x);
            Doubles distance =
                xsimd::max(along, xsimd::abs(Doubles::load_unaligned(y + offset) - own_y));
            for (Index i = 0; i < k; ++i) {
                const Doubles further = xsimd::max(nearest[i], distance);
                nearest[i] = xsimd::min(nearest[i], distance);
                distance = further;
            }
        });
        return xsimd::any((along < nearest[k - 1]) & real);
    };
    Index above = 0, below = 0;
    for (bool up = true, down = true; up || down;) {
        if (up) up = look_further(above, 1);
        if (down) down = look_further(below, -1);
    }
    return xsimd::select(real, nearest[k - 1], Doubles(0.0));
}

// The sum over points of digamma(1 + how many others lie strictly within its radius).
double sum_of_digammas(const double* sorted, const double* radii, Index n, const double* digamma) {
    double sum = 0;
    for (Index first = 0; first < n; first += kWidth) {
        const Doubles own = at(sorted + first), radius = at(radii + first);
        Counter<double> inside;
        for (const Index direction : {1, -1}) {
            const double* other = sorted + first;
            Doubles::batch_bool_type within;
            do {
                unrolled<kSteps>([&](auto) {
                    within = xsimd::abs(Doubles::load_unaligned(other += direction) - own) < radius;
                    inside.add(within);
                });
            } while (xsimd::any(within));
        }
        alignas(Doubles) std::int64_t counts[kWidth];
        inside.store(counts);
        for (Index lane = 0; lane < std::min(kWidth, n - first); ++lane)
            sum += digamma[counts[lane] + 1];
    }
    return sum;
}

MeasurePointer kraskov(const MeasureSpec& spec, Index n) {
    spec.check_length(n, 4);
    const Index k = spec.whole("k", 3, 1, std::min(kMostNeighbors, n - 1));
    const Index length = padded(n), framed = length + 2 * kMargin;
    std::vector<double> digamma(n + 1, -0.5772156649015329);
    for (Index i = 2; i <= n; ++i) digamma[i] = digamma[i - 1] + 1.0 / (i - 1);
    const Index scratch_vectors =
        std::max(sort_vectors(n), Arena::vectors(framed) + 2 * Arena::vectors(length));
    return make_measure(
        {kHeader + framed + n, scratch_vectors, sort_nanoseconds(n),
         4 * n * std::sqrt(n * k / 3.0)},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const standardized = scratch.take(length);
            Ranked* const sorted = scratch.take<Ranked>(n);
            set_header(prepared,
                       {standardize_and_sort(window.samples, n, 1, standardized, sorted), 0, 0});
            double* const values = body_of<double>(prepared);
            Place *const order = body_of<Place>(prepared, framed), *const rank = order + n;
            std::fill_n(values, framed, kFar);
            for (Index i = 0; i < n; ++i) {
                values[kMargin + i] = sorted[i].value;
                rank[order[i] = Place(sorted[i].index)] = Place(i);
            }
        },
        [=, digamma = std::move(digamma)](const double* a, const double* b, Arena scratch) {
            if (!both_vary(a, b)) return 0.0;
            const double *x = body_of<double>(a, kMargin), *sorted_y = body_of<double>(b, kMargin);
            const Place *order = body_of<Place>(a, framed),
                        *rank_in_y = body_of<Place>(b, framed) + n;
            double* const framed_y = scratch.take(framed);
            double* const radii = scratch.take(length);
            double* const radii_by_y = scratch.take(length);
            double* const y = framed_y + kMargin;
            std::fill(framed_y, y, 0.0);
            std::fill(y + n, framed_y + framed, 0.0);
            for (Index i = 0; i < n; ++i) y[i] = sorted_y[rank_in_y[order[i]]];
            for (Index i = 0; i < n; i += kWidth) {
                const auto real = first_lanes(n - i);
                with_constant<6>(k, [&](auto few) {
                    constexpr int K = decltype(few)::value % 6;
                    kth_distance<K>(x + i, y + i, k, real).store_aligned(radii + i);
                });
            }
            for (Index i = 0; i < n; ++i) radii_by_y[rank_in_y[order[i]]] = radii[i];
            std::fill(radii_by_y + n, radii_by_y + length, 0.0);
            const double marginals = sum_of_digammas(x, radii, n, digamma.data()) +
                                     sum_of_digammas(sorted_y, radii_by_y, n, digamma.data());
            return std::max(0.0, digamma[n] + digamma[k] - marginals / n);
        });
}

// ---- Arnhold ----

struct Embedding {
    Embedding(const MeasureSpec& spec, Index n) {
        spec.check_length(n, 8, 1 << 16);
        dimension = spec.whole("dimension", 5, 1, 32);
        delay = spec.whole("delay", 2, 1, n);
        theiler = spec.whole("theiler", (dimension - 1) * delay, 0, 32 * n);
        k = spec.whole("k", 10, 1, kMostNeighbors);
        spec.check_length(n, (dimension - 1) * delay + 2 * theiler + 1 + k);
        points = n - (dimension - 1) * delay;
        pitch = round_up(dimension, kWidth);
    }

    // Writes the k nearest points outside the Theiler window, nearest first. Returns the mean
    // squared distance to all other points; `nearest` gets those of the k.
    double find_neighbors(const double* x, Index point, Place* found, double* nearest,
                          double* distances) const {
        Doubles total(0.0);
        for (Index t = 0; t < points; t += kWidth) {
            Doubles squared(0.0);
            for (Index lag = 0; lag < dimension * delay; lag += delay) {
                const Doubles gap = Doubles::load_unaligned(x + t + lag) - x[point + lag];
                squared = xsimd::fma(gap, gap, squared);
            }
            const auto real = first_lanes(points - t);
            total += xsimd::select(real, squared, Doubles(0.0));
            xsimd::select(real, squared, Doubles(kFar)).store_aligned(distances + t);
        }
        std::fill(distances + std::max<Index>(point - theiler, 0),
                  distances + std::min(point + theiler + 1, points), kFar);
        std::fill_n(nearest, k, kFar);
        std::fill_n(found, k, Place(point));
        for (Index first = 0; first < points; first += kWidth) {
            if (!xsimd::any(at(distances + first) < Doubles(nearest[k - 1]))) continue;
            for (Index t = first; t < first + kWidth; ++t) {
                if (!(distances[t] < nearest[k - 1])) continue;
                Index place = k - 1;
                for (; place > 0 && nearest[place - 1] > distances[t]; --place) {
                    nearest[place] = nearest[place - 1];
                    found[place] = found[place - 1];
                }
                nearest[place] = distances[t];
                found[place] = Place(t);
            }
        }
        return xsimd::reduce_add(total) / (points - 1);
    }

    Index dimension, delay, theiler, k, points, pitch;
};

MeasurePointer interdependence(const MeasureSpec& spec, Index n) {
    const Embedding e(spec, n);
    const bool global = spec.name() == "synchronization_index";
    // After the header: each point's own radius, the points as rows, and their neighbours.
    const Index rows_at = padded(e.points), neighbors_at = rows_at + e.points * e.pitch,
                length = padded(n);
    const Index readable = length + kMaxDoubleLanes;  // a delayed load passes the row's end
    const Index scratch_vectors =
        Arena::vectors(readable) + Arena::vectors<Ranked>(n) + Arena::vectors(length);
    return make_measure(
        {kHeader + neighbors_at + ceil_div(e.points * e.k, 2), scratch_vectors, 2.0 * n * n,
         1.2 * n * e.k},
        [=](const Window& window, double* prepared, Arena scratch) {
            double* const x = scratch.take(readable);
            Ranked* const sorted = scratch.take<Ranked>(n);
            double* const distances = scratch.take(length);
            set_header(prepared, {standardize_and_sort(window.samples, n, 1, x, sorted), 0, 0});
            std::fill(x + n, x + readable, 0.0);
            std::fill_n(body_of<double>(prepared), neighbors_at, 0.0);
            for (Index point = 0; point < e.points; ++point) {
                double nearest[kMostNeighbors], local = 0;
                Place* const found = body_of<Place>(prepared, neighbors_at) + point * e.k;
                const double overall = e.find_neighbors(x, point, found, nearest, distances);
                for (Index i = 0; i < e.k; ++i) local += nearest[i] / e.k;
                body_of<double>(prepared)[point] = global ? overall : local;
                double* const row = body_of<double>(prepared, rows_at + point * e.pitch);
                for (Index d = 0; d < e.dimension; ++d) row[d] = x[point + d * e.delay];
            }
        },
        [=](const double* a, const double* b, Arena scratch) {
            if (!both_vary(a, b)) return 0.0;
            double* const conditional = scratch.take(rows_at);
            const double* rows = body_of<double>(a, rows_at);
            const Place* found = body_of<Place>(b, neighbors_at);
            for (Index point = 0; point < e.points; ++point, found += e.k) {
                Doubles sum(0.0);
                for (Index d = 0; d < e.pitch; d += kWidth) {
                    const Doubles own = at(rows + point * e.pitch + d);
                    for (Index i = 0; i < e.k; ++i) {
                        const Doubles gap = at(rows + found[i] * e.pitch + d) - own;
                        sum = xsimd::fma(gap, gap, sum);
                    }
                }
                conditional[point] = xsimd::reduce_add(sum);
            }
            std::fill(conditional + e.points, conditional + rows_at, 0.0);
            return sum_row(rows_at,
                           [&](Doubles sum, Index t) {
                               const Doubles ratio = ratio_or_zero(
                                   at(body_of<double>(a) + t) * double(e.k), at(conditional + t));
                               return sum + (global ? xsimd::log(xsimd::select(ratio > Doubles(0.0),
                                                                               ratio, Doubles(1.0)))
                                                    : ratio);
                           }) /
                   e.points;
        });
}

}  // namespace

template <simd::Level Level, class T>
MeasurePointer NeighborMeasures<Level, T>::run(const MeasureSpec& spec, Index n) {
    spec.expect_one_of({"mi_kraskov", "nonlinear_interdependence", "synchronization_index"});
    return spec.name() == "mi_kraskov" ? kraskov(spec, n) : interdependence(spec, n);
}

template struct NeighborMeasures<kTarget, double>;

}  // namespace ranvier
