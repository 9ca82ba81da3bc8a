#include "classifiers/classifier.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {

Classifier::Classifier(Scaler scaler, Index classes)
    : scaler_(std::move(scaler)), classes_(classes) {
    require(classes >= 2, "a classifier needs at least 2 classes, got ", classes);
    require(features() >= 1 && scaler_.scale.size() == scaler_.center.size(),
            "the scaler needs a center and a scale for each feature");
    for (Index i = 0; i < features(); ++i) {
        require(std::isfinite(scaler_.center[i]) && std::isnormal(scaler_.scale[i]),
                "the scaler cannot scale feature ", i);
    }
}

void Classifier::classify(Queries rows, double* scores, Verdict* verdicts, Arena scratch) const {
    const Index n = features(), pitch = scaled_pitch();
    const double *center = scaler_.center.data(), *scale = scaler_.scale.data();
    double* const scaled = scratch.take(kMaxQueries * pitch);
    for (Index q = 0; q < rows.count; ++q) {
        const double* x = rows.data + q * rows.pitch;
        for (Index i = 0; i < n; ++i) scaled[q * pitch + i] = (x[i] - center[i]) / scale[i];
    }
    score({scaled, rows.count, pitch}, scores, verdicts, scratch);

    // Input far enough from the training data overflows, and must not pass for a sure answer.
    for (Index q = 0; q < rows.count; ++q) {
        const double* first = scores + q * classes_;
        if (!std::all_of(first, first + classes_, [](double s) { return std::isfinite(s); })) {
            verdicts[q].confidence = 0;
        }
    }
}

void Classifier::classify_all(MatrixView rows, double* scores, Verdict* verdicts) const {
    require(rows.columns == features(), "X has ", rows.columns, " features, but Classifier is ",
            "expecting ", features(), " features as input");
    parallel_for(rows.rows, kMaxQueries, 30 + query_nanoseconds(), [&](Index begin, Index end) {
        const double* x = rows.data + begin * rows.columns;
        for (Index i = 0; i < (end - begin) * rows.columns; ++i) {
            if (!std::isfinite(x[i])) throw RowNotFinite(begin + i / rows.columns);
        }
        Scratch scratch(scratch_vectors());
        for (Index first = begin; first < end; first += kMaxQueries) {
            const Queries some{rows.data + first * rows.columns, std::min(kMaxQueries, end - first),
                               rows.columns};
            classify(some, scores + first * classes_, verdicts + first, scratch.arena());
        }
    });
}

}  // namespace ranvier
