#include "decoders/judge.hpp"

#include "core/require.hpp"

namespace ranvier {

WindowJudge::WindowJudge(const LiveModel& model)
    : model_(model),
      nanoseconds_(5e3 + model.features->window_nanoseconds()),
      fallible_(model.features->fallible() || model.classifier->fallible()),
      scores_(model.classifier->classes()),
      scratch_(std::max(model.features->scratch_vectors(), model.classifier->scratch_vectors())) {
    const WindowFeatures& features = *model.features;
    const Classifier& classifier = *model.classifier;
    StreamShape shape{features.channels(), features.size(), features.width(), classifier.classes()};
    Index most_features = shape.features;
    for (const auto& rule : model_.rules) {
        rule->attach(shape);
        most_features = std::max(most_features, shape.features);
        nanoseconds_ += rule->nanoseconds();
        fallible_ |= rule->fallible();
    }
    require(shape.features == classifier.features(), "the classifier takes ", classifier.features(),
            " features, but a window has ", shape.features);
    vector_.resize(most_features);
    reset();
}

void WindowJudge::reset() {
    for (const auto& rule : model_.rules) rule->reset();
}

Decision WindowJudge::judge(const SlidingWindow& input) {
    if (input.has_held_sample()) return {kNoLabel, 0, 0, input.seen(), true};
    model_.features->compute(input.window(), 0, 1, vector_.data(), scratch_.arena());
    for (const auto& rule : model_.rules) rule->adapt(input, vector_.data());

    Verdict verdict;
    model_.classifier->classify({vector_.data(), 1, 0}, scores_.data(), &verdict, scratch_.arena());
    // A dead sensor is far from all training data, which is where classifiers are surest.
    if (input.is_flat()) verdict.confidence = 0;
    for (const auto& rule : model_.rules) rule->review(input, vector_.data(), verdict);
    return {verdict.label, verdict.confidence, 0, input.seen(), false};
}

void WindowJudge::conclude(const SlidingWindow& input, Decision& decision) {
    for (const auto& rule : model_.rules) rule->conclude(input, decision);
}

}  // namespace ranvier
