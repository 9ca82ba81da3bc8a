#include "spectral/fft.hpp"

#include <cmath>

#include "core/constants.hpp"

namespace ranvier {
namespace {

// The last pass needs no twiddles, so the larger radices come late.
std::vector<Index> radices(Index n) {
    std::vector<Index> found;
    int twos = 0;
    for (; n % 2 == 0; n /= 2) ++twos;
    if (twos == 1) found.push_back(2);
    for (; twos >= 2 && twos % 3 != 0; twos -= 2) found.push_back(4);
    for (const Index p : {3, 5}) {
        for (; n % p == 0; n /= p) found.push_back(p);
    }
    found.insert(found.end(), twos / 3, 8);
    for (Index p = 7; p * p <= n; p += 2) {
        for (; n % p == 0; n /= p) found.push_back(p);
    }
    if (n > 1) found.push_back(n);
    return found;
}

std::vector<Index> settled_radices(Index n) {
    std::vector<Index> found;
    for (; n % 4 == 0; n /= 4) found.push_back(4);
    for (Index p = 2; n > 1; ++p) {
        for (; n % p == 0; n /= p) found.push_back(p);
    }
    return found;
}

// exp(-2 pi i k / n)
Complex<double> settled_root(Index k, Index n) {
    const long double angle = -kTurn<long double> * k / n;
    return {double(std::cos(angle)), double(std::sin(angle))};
}

double operations_of_passes(Index length) {
    constexpr double kOwnCode[] = {0, 0, 6, 8, 7.5, 11, 0, 0, 10.5};  // for a point, by radix
    double for_a_point = 0;
    for (const Index radix : radices(length)) {
        for_a_point += radix <= 5 || radix == 8 ? kOwnCode[radix] : 2 * radix + 10;
    }
    return for_a_point * length;
}

}  // namespace

UnitRoots::UnitRoots(Index n) {
    while (n >> shift_ > std::max<Index>(64, Index{2} << shift_)) ++shift_;
    for (Index k = 0; k < n; k += Index{1} << shift_) {
        // Less its whole quarter turns the angle is small, and so is its rounding error.
        const Index quarters = (8 * k + n) / (2 * n);
        const auto angle = double(kTurn<long double> * (quarters * n - 4 * k) / (4 * n));
        Complex<double> root{std::cos(angle), std::sin(angle)};
        for (Index i = 0; i < quarters; ++i) root = {root.im, -root.re};
        coarse_.push_back(root);
    }
    for (Index k = 0; k < Index{1} << shift_; ++k) {
        const double angle = -kTwoPi * k / n, half_sine = std::sin(angle / 2);
        fine_.push_back({-2 * half_sine * half_sine, std::sin(angle)});
    }
}

double fft_operations(Index length) {
    const Index padded = padded_fft_length(length);
    const double passes = operations_of_passes(padded);
    return padded == length ? passes : 2 * passes + 12.0 * padded;
}

Index quick_fft_length(Index minimum) {
    Index best = 1;
    double least = HUGE_VAL;
    for (Index fives = 1; fives < 2 * minimum; fives *= 5) {
        for (Index odd = fives; odd < 2 * minimum; odd *= 3) {
            Index length = odd;
            while (length < minimum) length *= 2;
            if (length > minimum + minimum / 3 + 1) continue;
            // Each point is also loaded, multiplied and stored.
            const double cost = operations_of_passes(length) + 20.0 * length;
            if (cost >= least) continue;
            least = cost;
            best = length;
        }
    }
    return best;
}

Index padded_fft_length(Index length) {
    const bool direct = length <= kLargestRadix || radices(length).back() <= kLargestRadix;
    return direct ? length : quick_fft_length(2 * length - 1);
}

template <class T>
FftPlan<T>::FftPlan(Index length, FftRounding rounding)
    : length(length), padded_length(padded_fft_length(length)) {
    if (length < 1) return;
    const bool settled = rounding == FftRounding::settled;
    const UnitRoots roots(padded_length);
    const auto root = [&](Index k, Index n, Index in_table) {
        return rounded_to<T>(settled ? settled_root(k, n) : roots[in_table]);
    };
    places.reserve(padded_length);
    places.push_back(0);
    Index span = padded_length;
    for (const Index radix : (settled ? settled_radices : radices)(padded_length)) {
        Pass pass{radix, span / radix, {}, {}};
        const Index blocks = padded_length / span;
        pass.twiddles.reserve(pass.butterflies * (radix - 1));
        for (Index j = 0; j < pass.butterflies; ++j) {
            for (Index k = 1; k < radix; ++k) {
                pass.twiddles.push_back(root(j * k, span, j * k * blocks));
            }
        }
        for (Index k = 0; radix % 2 && k < radix; ++k) {
            pass.roots.push_back(root(k, radix, k * (padded_length / radix)));
        }
        for (Index k = 1; k < radix; ++k) {
            for (Index i = 0; i < blocks; ++i) {
                places.push_back(std::int32_t(places[i] + k * pass.butterflies));
            }
        }
        passes.push_back(std::move(pass));
        span /= radix;
    }
    if (padded_length == length) return;

    std::vector<Complex<double>> kernel(padded_length);
    for_each_chirp(length, length, [&](Index k, Complex<double> turn) {
        chirp.push_back(rounded_to<T>(turn));
        kernel[k] = {turn.re / padded_length, -turn.im / padded_length};
        if (k > 0) kernel[padded_length - k] = kernel[k];
    });
    transform_table(kernel);
    for (const auto& z : kernel) chirp_spectrum.push_back(rounded_to<T>(z));
}

// The narrowest vectors waste the least, and make the table the same on every instruction set.
void transform_table(std::vector<Complex<double>>& values) {
    const FftPlan<double> plan(values.size());
    simd::kernel<TableFftKernel>(simd::Level::baseline)(plan, values.data());
}

template <class T>
RealFftPlan<T>::RealFftPlan(Index nfft) : nfft(nfft), fft(packed() ? nfft / 2 : nfft) {
    if (!packed()) return;
    const UnitRoots roots(nfft);
    for (Index k = 0; k <= nfft / 4; ++k) {
        const Complex<double> root = roots[k];
        unpack_twiddles.push_back({T(root.im), T(-root.re)});
    }
}

template <class T>
PeriodogramPlan<T>::PeriodogramPlan(const std::vector<double>& window, Index nfft, double scale)
    : RealFftPlan<T>(nfft), taper(window.begin(), window.end()) {
    for (Index k = 0; k < this->bins(); ++k) {
        const bool mirrored = k > 0 && 2 * k < nfft;
        weights.push_back(T(scale * (mirrored ? 2 : 1) / (this->packed() ? 4 : 1)));
    }
}

template struct FftPlan<float>;
template struct FftPlan<double>;
template struct RealFftPlan<float>;
template struct RealFftPlan<double>;
template struct PeriodogramPlan<float>;
template struct PeriodogramPlan<double>;

}  // namespace ranvier
