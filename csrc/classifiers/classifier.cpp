#include "classifiers/classifier.hpp"

#include <cmath>

#include "core/parallel.hpp"
#include "core/require.hpp"

namespace ranvier {

Classifier::Classifier(Scaler scaler, Index classes, Index fewest_classes)
    : center_(scaler.center.begin(), scaler.center.end()),
      features_(center_.size()),
      classes_(classes) {
    require(classes >= fewest_classes, "a classifier needs at least ", fewest_classes,
            " classes, got ", classes);
    require(features() >= 1 && scaler.scale.size() == scaler.center.size(),
            "the scaler needs a center and a scale for each feature");
    for (Index i = 0; i < features(); ++i) {
        require(std::isfinite(scaler.center[i]) && std::isnormal(scaler.scale[i]),
                "the scaler cannot scale feature ", i);
    }
    center_.resize(scaled_pitch(), 0.0);
    if (std::count(scaler.scale.begin(), scaler.scale.end(), 1.0) < features()) {
        scale_.assign(scaler.scale.begin(), scaler.scale.end());
        scale_.resize(scaled_pitch(), 1.0);
    }
}

template <class T>
Index Classifier::scale(const Rows<const T>& rows, Index first, Index end, double* out) const {
    const auto kernel = simd::kernel<ScaleFeaturesKernel, T>();
    const double* const scale = scale_.empty() ? nullptr : scale_.data();
    const Index pitch = scaled_pitch();
    Index first_bad = -1;
    for (Index row = first; row < end; row += kGroupRows, out += kGroupRows * pitch) {
        const Index bad = kernel(rows.group(row, end), center_.data(), scale, out, pitch);
        if (bad >= 0 && first_bad < 0) first_bad = row + bad;
    }
    return first_bad;
}

void Classifier::judge(Queries scaled, double* scores, Verdict* verdicts, Arena scratch) const {
    score(scaled, scores, verdicts, scratch);

    // Input far enough from the training data overflows, and must not pass for a sure answer.
    for (Index q = 0; q < scaled.count; ++q, scores += classes_) {
        if (!std::all_of(scores, scores + classes_, [](double s) { return std::isfinite(s); })) {
            verdicts[q].confidence = 0;
        }
    }
}

void Classifier::label(Queries scaled, Index* labels, Arena scratch) const {
    double* const scores = scratch.take(scaled.count * classes_);
    Verdict* const verdicts = scratch.take<Verdict>(scaled.count);
    score(scaled, scores, verdicts, scratch);
    for (Index q = 0; q < scaled.count; ++q) labels[q] = verdicts[q].label;
}

void Classifier::classify(Queries queries, double* scores, Verdict* verdicts, Arena scratch) const {
    const auto rows =
        Rows<const double>(queries.data, features(), 1).repeat(queries.count, queries.pitch);
    double* const scaled = scratch.take(queries.count * scaled_pitch());
    scale(rows, 0, queries.count, scaled);
    judge({scaled, queries.count, scaled_pitch()}, scores, verdicts, scratch);
}

template <class T, class Body>
void Classifier::for_each_batch(const Rows<const T>& rows, Body&& body) const {
    require(rows.length() == features(), "X has ", rows.length(), " features, but Classifier is ",
            "expecting ", features(), " features as input");
    const double nanoseconds = 20 + features() + query_nanoseconds();
    parallel_for(rows.count(), batch_size(), nanoseconds, [&](Index begin, Index end) {
        const Index batch = std::min(batch_size(), end - begin);
        Scratch scratch(scratch_vectors(batch) + Arena::vectors(batch * classes_) +
                        Arena::vectors<Verdict>(batch));
        Arena memory = scratch.arena();
        double* const scaled = memory.take(batch * scaled_pitch());
        for (Index first = begin; first < end; first += batch) {
            const Index count = std::min(batch, end - first);
            const Index bad = scale(rows, first, first + count, scaled);
            if (bad >= 0) throw RowNotFinite(bad);
            body(first, Queries{scaled, count, scaled_pitch()}, memory);
        }
    });
}

template <class T>
void Classifier::classify_all(const Rows<const T>& rows, double* scores, Verdict* verdicts) const {
    for_each_batch(rows, [&](Index first, Queries scaled, Arena scratch) {
        judge(scaled, scores + first * classes_, verdicts + first, scratch);
    });
}

template <class T>
void Classifier::label_all(const Rows<const T>& rows, Index* labels) const {
    for_each_batch(rows, [&](Index first, Queries scaled, Arena scratch) {
        label(scaled, labels + first, scratch);
    });
}

template void Classifier::label_all(const Rows<const float>&, Index*) const;
template void Classifier::label_all(const Rows<const double>&, Index*) const;
template void Classifier::classify_all(const Rows<const float>&, double*, Verdict*) const;
template void Classifier::classify_all(const Rows<const double>&, double*, Verdict*) const;

}  // namespace ranvier
