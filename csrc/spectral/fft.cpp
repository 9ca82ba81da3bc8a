#include "spectral/fft.hpp"
#include "core/constants.hpp"

#include <cmath>
#include <complex>
#include <cstdint>

namespace ranvier {
namespace {

// exp(-2 pi i k / n)
std::complex<double> root(std::int64_t k, std::int64_t n) {
    const long double angle = -kTurn<long double> * (k % n) / n;
    return {double(std::cos(angle)), double(std::sin(angle))};
}

template <class T>
Complex<T> narrow(std::complex<double> z) {
    return {T(z.real()), T(z.imag())};
}

std::vector<Index> radices(Index n) {
    std::vector<Index> found;
    for (; n % 4 == 0; n /= 4) found.push_back(4);
    for (Index p = 2; p * p <= n; ++p) {
        for (; n % p == 0; n /= p) found.push_back(p);
    }
    if (n > 1) found.push_back(n);
    return found;
}

// Used once per plan, on a power of two.
void transform(std::vector<std::complex<double>>& x) {
    const Index half = x.size() / 2;
    if (half == 0) return;
    std::vector<std::complex<double>> even(half), odd(half);
    for (Index i = 0; i < half; ++i) even[i] = x[2 * i], odd[i] = x[2 * i + 1];
    transform(even);
    transform(odd);
    for (Index k = 0; k < half; ++k) {
        const std::complex<double> turned = root(k, 2 * half) * odd[k];
        x[k] = even[k] + turned;
        x[k + half] = even[k] - turned;
    }
}

}  // namespace

template <class T>
FftPlan<T>::FftPlan(Index length) : length(length), padded_length(length) {
    if (length > 1 && radices(length).back() > kLargestRadix) {
        for (padded_length = 1; padded_length < 2 * length - 1;) padded_length *= 2;
        std::vector<std::complex<double>> kernel(padded_length);
        for (std::int64_t k = 0; k < length; ++k) {
            const std::complex<double> turn = root(k * k, 2 * length);
            chirp.push_back(narrow<T>(turn));
            kernel[k] = kernel[(padded_length - k) % padded_length] = std::conj(turn);
        }
        transform(kernel);
        for (const auto& z : kernel) chirp_spectrum.push_back(narrow<T>(z / double(padded_length)));
    }
    Index span = padded_length;
    for (const Index radix : radices(padded_length)) {
        Pass pass{radix, span / radix, {}, {}};
        for (Index j = 0; j < pass.butterflies; ++j) {
            for (Index k = 1; k < radix; ++k) pass.twiddles.push_back(narrow<T>(root(j * k, span)));
        }
        for (Index k = 0; radix % 2 && k < radix; ++k) {
            pass.roots.push_back(narrow<T>(root(k, radix)));
        }
        passes.push_back(std::move(pass));
        span /= radix;
    }
}

template <class T>
PeriodogramPlan<T>::PeriodogramPlan(const std::vector<double>& window, Index nfft, double scale)
    : nfft(nfft), fft(nfft % 2 ? nfft : nfft / 2), taper(window.begin(), window.end()) {
    const bool packed = nfft % 2 == 0;
    for (Index k = 0; k < bins(); ++k) {
        const bool mirrored = k > 0 && 2 * k < nfft;
        // Unpacking yields twice each amplitude.
        weights.push_back(T(scale * (mirrored ? 2 : 1) / (packed ? 4 : 1)));
    }
    for (Index k = 0; packed && k <= nfft / 4; ++k) {
        unpack_twiddles.push_back(narrow<T>(root(k, nfft) * std::complex<double>(0, -1)));
    }
}

template struct FftPlan<float>;
template struct FftPlan<double>;
template struct PeriodogramPlan<float>;
template struct PeriodogramPlan<double>;

}  // namespace ranvier
