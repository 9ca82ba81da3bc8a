// A live FIR filter, by the method that suits its length.
#pragma once

#include <variant>

#include "filters/partitioned.hpp"

namespace ranvier {

class LiveFir {
  public:
    LiveFir(const FirPlan& plan, Index channels) : method_(choose_method(plan, channels)) {}

    Index channels() const {
        return std::visit([](const auto& filter) { return filter.channels(); }, method_);
    }
    Index output_length(Index n) const {
        return std::visit([n](const auto& filter) { return filter.output_length(n); }, method_);
    }
    void reset() {
        std::visit([](auto& filter) { filter.reset(); }, method_);
    }
    void settle(Index channel, double level) {
        std::visit([=](auto& filter) { filter.settle(channel, level); }, method_);
    }
    template <class T>
    void process(const Rows<const T>& in, const Rows<T>& out) {
        std::visit([&](auto& filter) { filter.process(in, out); }, method_);
    }

  private:
    using Method = std::variant<FirFilter, PartitionedFir>;

    static Method choose_method(const FirPlan& plan, Index channels) {
        if (PartitionedFir::is_quicker_for(plan)) return PartitionedFir(plan, channels);
        return FirFilter(plan, channels);
    }

    Method method_;
};

}  // namespace ranvier
