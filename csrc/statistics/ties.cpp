#include "statistics/ties.hpp"

#include <cstdint>
#include <cstring>
#include <limits>
#include <numeric>
#include <utility>

namespace ranvier {
namespace {

constexpr Index kLeastValuesForDigits = 512;

// SplitMix64's step.
std::uint64_t mix(std::uint64_t& state) {
    std::uint64_t z = state += 0x9E3779B97F4A7C15;
    z = (z ^ (z >> 30)) * 0xBF58476D1CE4E5B9;
    z = (z ^ (z >> 27)) * 0x94D049BB133111EB;
    return z ^ (z >> 31);
}

void sort(Ranked* first, Ranked* last) {
    std::sort(first, last, [](const Ranked& a, const Ranked& b) {
        return a.value < b.value || (a.value == b.value && a.index < b.index);
    });
}

// The memory of n Ranked, as 2 n words.
class SortWords {
  public:
    explicit SortWords(Ranked* memory) : bytes_(reinterpret_cast<unsigned char*>(memory)) {}

    std::uint64_t operator[](Index i) const {
        std::uint64_t word;
        std::memcpy(&word, bytes_ + i * sizeof word, sizeof word);
        return word;
    }
    void set(Index i, std::uint64_t word) const {
        std::memcpy(bytes_ + i * sizeof word, &word, sizeof word);
    }

  private:
    unsigned char* bytes_;
};

// Whole numbers in the order of the floats.
std::uint32_t ordered_bits(float value) {
    value += 0.0F;  // which gives both zeros one sign
    std::uint32_t bits;
    std::memcpy(&bits, &value, sizeof bits);
    return bits ^ ((0U - (bits >> 31)) | 0x80000000U);
}

// A radix sort by the nearest floats, which takes the same time for any spread of values, and then
// a sort of the few values that share a float. Returns false if there are too many or too few.
bool sort_by_digits(const double* x, Index n, Ranked* sorted) {
    constexpr int kDigits = 3, kDigitBits = 11, kIndexBits = 32;
    constexpr std::uint32_t kDigitMask = (1 << kDigitBits) - 1;
    if (n < kLeastValuesForDigits || n > std::numeric_limits<std::int32_t>::max()) return false;
    // The median of three is near enough that an offset leaves the floats distinct.
    const double origin = std::clamp(x[n / 2], std::min(x[0], x[n - 1]), std::max(x[0], x[n - 1]));
    constexpr double kLargest = std::numeric_limits<float>::max();

    const SortWords words(sorted);
    std::uint32_t next[kDigits][kDigitMask + 1] = {};
    for (Index t = 0; t < n; ++t) {
        const std::uint32_t key =
            ordered_bits(float(std::min(std::max(x[t] - origin, -kLargest), kLargest)));
        words.set(t, std::uint64_t{key} << kIndexBits | std::uint64_t(t));
        for (int digit = 0; digit < kDigits; ++digit)
            ++next[digit][key >> digit * kDigitBits & kDigitMask];
    }
    for (int digit = 0; digit < kDigits; ++digit) {
        const Index from = digit % 2 * n;
        std::uint32_t place = std::uint32_t(n - from);
        for (std::uint32_t& count : next[digit]) place += std::exchange(count, place);
        for (Index i = from; i < from + n; ++i) {
            const std::uint64_t word = words[i];
            words.set(next[digit][word >> (kIndexBits + digit * kDigitBits) & kDigitMask]++, word);
        }
    }

    // The words are now in the upper half, where the results overwrite only those already read.
    for (Index first = 0, end = 0; first < n; first = end) {
        const std::uint64_t key = words[n + first] >> kIndexBits;
        bool in_order = true;
        do {
            const Index t = std::uint32_t(words[n + end]);
            sorted[end] = {x[t], t};
            in_order &= end == first || sorted[end - 1].value <= x[t];
        } while (++end < n && words[n + end] >> kIndexBits == key);
        if (!in_order) sort(sorted + first, sorted + end);
    }
    return true;
}

// Spreads the values over buckets of equal width, which leaves few out of order and so few branches
// to mispredict. Returns false if there are too many or too few, or they are spread too unevenly.
bool sort_by_buckets(const double* x, Index n, Ranked* sorted) {
    constexpr Index kMostValues = 4096, kBucketsPerValue = 2, kMostToInsert = 16;
    if (n < 32 || n > kMostValues) return false;
    double low = x[0], high = x[0];
    for (Index t = 1; t < n; ++t) {
        low = std::min(low, x[t]);
        high = std::max(high, x[t]);
    }
    const Index buckets = kBucketsPerValue * n;
    const double gain = (buckets - 1) / (high - low);
    if (!(gain > 0 && gain < 1e300)) return false;

    std::uint16_t bucket[kMostValues], next[kBucketsPerValue * kMostValues + 1];
    std::fill_n(next, buckets + 1, 0);
    for (Index t = 0; t < n; ++t) {
        const double place = (x[t] - low) * gain;
        if (!(place < buckets)) return false;
        ++next[(bucket[t] = std::uint16_t(place)) + 1];
    }
    const Index fullest = *std::max_element(next, next + buckets + 1);
    const bool crowded = fullest > kMostToInsert;
    if (fullest > 4 * kMostToInsert && n >= kLeastValuesForDigits) return false;
    std::partial_sum(next, next + buckets, next);
    for (Index t = 0; t < n; ++t) sorted[next[bucket[t]]++] = {x[t], t};
    for (Index b = 0, first = 0; crowded && b < buckets; first = next[b++]) {
        if (next[b] - first > kMostToInsert) sort(sorted + first, sorted + next[b]);
    }
    for (Index i = 1; i < n; ++i) {
        const Ranked item = sorted[i];
        Index at = i;
        for (; at > 0 && sorted[at - 1].value > item.value; --at) sorted[at] = sorted[at - 1];
        sorted[at] = item;
    }
    return true;
}

}  // namespace

void sort_with_indices(const double* x, Index n, Ranked* sorted) {
    if (sort_by_buckets(x, n, sorted) || sort_by_digits(x, n, sorted)) return;
    for (Index t = 0; t < n; ++t) sorted[t] = {x[t], t};
    sort(sorted, sorted + n);
}

void spread_ties(Ranked* sorted, Index n, Index tolerated) {
    Index longest = 0;
    for (Index first = 0, end; first < n; first = end) {
        end = end_of_run(sorted, first, n);
        longest = std::max(longest, end - first);
    }
    if (longest <= tolerated || longest == n) return;

    std::uint64_t state = 0;
    for (Index i = 0; i < n; ++i) {
        const bool tied = i > 0 && sorted[i].value == sorted[i - 1].value;
        state ^= std::uint64_t(2 * sorted[i].index + tied);
        state = mix(state);
    }
    constexpr double kFar = std::numeric_limits<double>::infinity();
    double below = -kFar;
    for (Index first = 0, end; first < n; first = end) {
        end = end_of_run(sorted, first, n);
        const double value = sorted[first].value, above = end < n ? sorted[end].value : kFar;
        const double cell = std::min(value - below, above - value);
        below = value;
        if (end - first == 1) continue;
        for (Index i = first; i < end; ++i) {
            sorted[i].value = value + cell * (double(mix(state) >> 11) * 0x1p-53 - 0.5);
        }
        sort(sorted + first, sorted + end);
    }
}

}  // namespace ranvier
