// Arguments that several subjects take.
#pragma once

#include <cstring>
#include <variant>

#include "arrays.hpp"
#include "classifiers/panels.hpp"
#include "filters/sos.hpp"
#include "spatial/epochs.hpp"
#include "spectral/autoregression.hpp"
#include "statistics/statistics.hpp"

namespace ranvier::bindings {

inline ArMethod to_ar_method(const std::string& name) {
    return ArMethod(choose("method", name, {"burg", "yule_walker"}));
}

inline Padding to_padding(const std::string& name) {
    return Padding(choose("padtype", name, {"odd", "even", "constant", "odd_single"}));
}

inline Normalization to_normalization(const std::string& name) {
    return Normalization(choose("scaling", name, {"center", "standardize", "minmax"}));
}

using ShrinkageOption = std::variant<double, std::string>;

inline Shrinkage to_shrinkage(const ShrinkageOption& option) {
    if (const double* amount = std::get_if<double>(&option))
        return {Shrinkage::Rule::fixed, *amount};
    const int rule = choose("shrinkage", std::get<std::string>(option), {"oas", "ledoit_wolf"});
    return {Shrinkage::Rule(rule + 1), 0};
}

inline Index channels_of(const RealArray& x) {
    require(x.rank() >= 2, "x must be (..., channels, samples), got shape ", x.shape());
    return x.extent(x.rank() - 2);
}

// The rows of an integer array as structs of as many Index members.
template <class Record>
std::vector<Record> to_records(py::handle value) {
    constexpr Index kFields = sizeof(Record) / sizeof(Index);
    const auto table = py::array_t<Index, py::array::c_style>::ensure(value);
    require(table && table.ndim() == 2 && table.shape(1) == kFields, "expected rows of ", kFields,
            " integers");
    std::vector<Record> records(table.shape(0));
    if (table.size()) std::memcpy(records.data(), table.data(), table.nbytes());
    return records;
}

// Of a contiguous() matrix.
inline MatrixView view(const py::array_t<double>& matrix) {
    return {matrix.data(), matrix.shape(0), matrix.shape(1)};
}

inline std::vector<double> finite_values(const py::array_t<double>& array, const char* name) {
    const double *begin = array.data(), *end = begin + array.size();
    require(std::all_of(begin, end, [](double v) { return std::abs(v) < 1e100; }), name,
            " must be finite");
    return {begin, end};
}

// Finite values that are already flat, and may be none.
inline std::vector<double> to_table(py::handle value, const char* name) {
    return finite_values(contiguous(value, name, 1), name);
}

// A finite matrix with a column for each channel, flattened.
inline std::vector<double> to_filters(py::handle value, const char* name, Index channels) {
    const auto matrix = contiguous(value, name, 2);
    require(channels >= 1 && matrix.shape(1) == channels, name, " has ", matrix.shape(1),
            " columns, but the signal has ", channels, " channels");
    return finite_values(matrix, name);
}

}  // namespace ranvier::bindings
