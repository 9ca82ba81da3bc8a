// Gram matrices: for every pair of signals, a sum over time, by default of their products.
//
// The signals are read once, a tile of a few hundred samples at a time. Time lies across the lanes,
// so a pair's bits depend neither on the layout, nor on its place, nor on the number of threads.
#pragma once

#include <atomic>
#include <cstdint>

#include "core/sharing.hpp"
#include "simd/dispatch.hpp"

namespace ranvier {

// Evenly spaced rows of floats or of doubles. `step` and `stride` count elements.
struct Signals {
    const void* data;
    bool single;
    Index count, length, step, stride;

    template <class T>
    static Signals of(const Rows<const T>& rows, Index first, Index count) {
        const T* const start = rows.row(first);
        const Index step = count > 1 ? rows.row(first + 1) - start : 0;
        return {start, sizeof(T) == sizeof(float), count, rows.length(), step, rows.stride()};
    }

    template <class T>
    const T* row(Index index) const {
        return static_cast<const T*>(data) + index * step;
    }
    double at(Index index, Index t) const {
        return single ? row<float>(index)[t * stride] : row<double>(index)[t * stride];
    }

    // Samples [begin, begin + n) of every row.
    Signals slice(Index begin, Index n) const {
        return {shifted(begin * stride), single, count, n, step, stride};
    }
    // `n` rows from `first` on, `spacing` rows apart.
    Signals rows(Index first, Index n, Index spacing = 1) const {
        return {shifted(first * step), single, n, length, spacing * step, stride};
    }

  private:
    const void* shifted(Index elements) const {
        return static_cast<const char*>(data) + elements * (single ? 4 : 8);
    }
};

// The lower half of a symmetric matrix. Each row is aligned, and runs on past the diagonal to a
// whole number of the widest vectors. What it holds there has no meaning.
struct Triangle {
    double* data;
    Index size;

    static Index row_doubles(Index row) { return (row | (kMaxDoubleLanes - 1)) + 1; }
    static Index doubles(Index size) {
        const Index rest = size & (kMaxDoubleLanes - 1);
        return row_doubles(size) * ((size + rest) >> 1);
    }
    double* operator[](Index row) const { return data + doubles(row); }
};

// The sums over some stretch of time: a triangle for each part of a term, such as the real and the
// imaginary. If they are about the means, a row's mean is its origin plus its offset. The origin is
// one of its samples, so that a large baseline costs no digits.
struct GramSums {
    double* data;
    Index rows, parts;

    static Index doubles(Index rows, Index parts) {
        return kMaxDoubleLanes + 2 * round_up(rows, kMaxDoubleLanes) +
               parts * Triangle::doubles(rows);
    }
    static Index vectors(Index rows, Index parts) { return Arena::vectors(doubles(rows, parts)); }
    static GramSums take(Arena& scratch, Index rows, Index parts) {
        return {scratch.take(doubles(rows, parts)), rows, parts};
    }

    double& samples() const { return data[0]; }
    double* origins() const { return data + kMaxDoubleLanes; }
    double* offsets() const { return origins() + round_up(rows, kMaxDoubleLanes); }
    Triangle triangle(Index part = 0) const { return {data + doubles(rows, part), rows}; }

    void clear() const { std::fill_n(data, doubles(rows, parts), 0.0); }
};

// A stretch of every signal, in aligned rows that are padded with zeros to whole vectors. A term
// with several factors has a plane of rows for each.
struct GramTile {
    static constexpr Index kMostBytes = 2048;  // in a row: ten then fit the first-level cache

    char* data;
    Index rows, length, pitch_bytes;
    // Where the next tile's samples probably lie, in as many pieces as there are rows; or 0.
    std::uintptr_t upcoming = 0;
    Index upcoming_step = 0;

    // A row is an odd number of cache lines, so that the rows do not compete for one cache set.
    static Index vectors(Index rows, Index length, Index element_bytes) {
        return rows * (Arena::vectors<char>(length * element_bytes) | 1);
    }
    static GramTile take(Arena& scratch, Index rows, Index length, Index element_bytes) {
        const Index pitch_bytes = vectors(1, length, element_bytes) * kMaxVectorBytes;
        return {scratch.take<char>(rows * pitch_bytes), rows, length, pitch_bytes};
    }

    template <class T>
    T* row(Index index) const {
        return reinterpret_cast<T*>(data + index * pitch_bytes);
    }
    GramTile some(Index first, Index count) const {
        return {row<char>(first), count, length, pitch_bytes};
    }
    GramTile plane(Index index) const { return some(index * rows, rows); }
    Signals signals(bool single) const {
        return {data, single, rows, length, pitch_bytes / (single ? 4 : 8), 1};
    }
};

// What is summed. Both steps may run on several threads at once, with different ranges.
class GramTerms {
  public:
    struct Shape {
        bool single;  // whether a tile holds floats
        Index planes, parts;
        double pair_nanoseconds;  // for one sample
    };

    // Fills rows [first, end) of the tile from `stretch`, which follows what `sums` holds.
    virtual void load(const Signals& stretch, Index first, Index end, const GramTile& tile,
                      const GramSums& sums) const = 0;
    // Adds the tile's terms to columns [first, end) of the sums.
    virtual void add(const GramTile& tile, Index first, Index end, const GramSums& sums) const = 0;

    const Shape shape;

  protected:
    explicit GramTerms(Shape shape) : shape(shape) {}
    ~GramTerms() = default;
};

// Products of samples, about their means. With `single` they are formed in float and
// summed so for 16 at a time, and those sums go on in double.
class CenteredProducts final : public GramTerms {
  public:
    explicit CenteredProducts(bool single) : GramTerms({single, 1, 1, single ? 0.02 : 0.04}) {}

    void load(const Signals& stretch, Index first, Index end, const GramTile& tile,
              const GramSums& sums) const override;
    void add(const GramTile& tile, Index first, Index end, const GramSums& sums) const override;

    // The largest factor so far, if they are floats.
    double peak() const { return peak_; }

  private:
    mutable std::atomic<float> peak_{0};
};

// Cuts the work into tiles, and shares it among threads. A plan serves any signals that are no more
// and no longer than those it was made for.
class GramPlan {
  public:
    GramPlan(const GramTerms::Shape& shape, Index rows, Index length)
        : shape_(shape), rows_(rows), length_(length) {}

    Index scratch_vectors() const;
    double nanoseconds() const { return nanoseconds(rows_, length_); }
    double nanoseconds(Index rows, Index length) const;

    // Overwrites `sums`. On one thread it allocates nothing.
    void compute(const GramTerms& terms, const Signals& signals, const GramSums& sums,
                 Arena scratch, Threads threads = Threads::one) const;

  private:
    Index element_bytes() const { return shape_.single ? sizeof(float) : sizeof(double); }
    Index tile_vectors() const;
    Index segments(Index length) const;
    void sum_segment(const GramTerms& terms, const Signals& signals, const GramSums& sums,
                     Arena scratch, Threads threads) const;

    GramTerms::Shape shape_;
    Index rows_, length_;
};

// The build of a kernel for floats if `single`, and otherwise for doubles.
template <template <simd::Level, class> class Kernel>
auto kernel_in(bool single) {
    return single ? simd::kernel<Kernel, float>() : simd::kernel<Kernel>();
}

// Copies rows [first, end) into a tile of T. With `centering`, they are shifted so that their
// products bring those sums up to date about the new means, and its means are brought up to date.
// It then returns the largest magnitude of a float that it wrote, and otherwise 0.
template <simd::Level, class T>
struct LoadTileKernel {
    static float run(const Signals& stretch, Index first, Index end, const GramTile& tile,
                     const GramSums* centering);
};

// sums[i][j] += sign * left row i . right row j, for j in [first, end) and i >= j. `first` is a
// multiple of four, and the two tiles have one shape.
template <simd::Level, class T>
struct TileProductKernel {
    static void run(const GramTile& left, const GramTile& right, double sign, Index first,
                    Index end, const Triangle& sums);
};

// The sums over two stretches together, of which one may be empty. `both` may be either of them.
// `scratch` has a double for each row.
template <simd::Level, class>
struct MergeSumsKernel {
    static void run(const GramSums& a, const GramSums& b, const GramSums& both, Arena scratch);
};

// Writes the whole symmetric matrix times `gain`, in rows that are `pitch` apart.
template <simd::Level, class T>
struct UnfoldKernel {
    static void run(const Triangle& triangle, double gain, T* out, Index pitch);
};

}  // namespace ranvier
