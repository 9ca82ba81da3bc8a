#include "classifiers/detectors.hpp"

#include <cmath>

#include "core/require.hpp"

namespace ranvier {

Detectors::Detectors(MatrixView vectors, double gamma, MatrixView weights,
                     std::vector<double> biases)
    : Classifier({std::vector(vectors.columns, 0.0), std::vector(vectors.columns, 1.0)},
                 weights.rows, 1),
      vectors_(vectors),
      gamma_(gamma),
      sums_{Panels(weights), std::move(biases)} {
    require(vectors.rows >= 1 && gamma > 0 && std::isfinite(gamma),
            "the detectors need vectors, and a kernel of some width");
    sums_.pad_for(vectors.rows);
}

void Detectors::score(Queries x, double* scores, Verdict* verdicts, Arena scratch) const {
    const Index width = vectors_.padded_rows(), pitch = sums_.weights.padded_rows();
    double* const similarities = scratch.take(x.count * width);
    double* const sums = scratch.take(x.count * pitch);
    simd::kernel<DistanceKernel>()(vectors_, x, similarities);
    simd::kernel<ElementwiseKernel>()({Elementwise::Function::exp, -gamma_}, similarities,
                                      x.count * width);
    simd::kernel<DotKernel>()(sums_.weights, {similarities, x.count, width}, sums_.bias.data(),
                              sums);
    for (Index q = 0; q < x.count; ++q, scores += classes()) {
        std::copy_n(sums + q * pitch, classes(), scores);
        const Index best = argmax(scores, classes());
        verdicts[q] = {best, 1 / (1 + std::exp(-scores[best]))};
    }
}

}  // namespace ranvier
