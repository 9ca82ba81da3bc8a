// Between NumPy arrays and the kernels' views. Every array enters through RealArray.
#pragma once

#include <pybind11/numpy.h>
#include <pybind11/pybind11.h>
#include <pybind11/stl.h>

#include <optional>
#include <string>
#include <vector>

#include "core/require.hpp"
#include "core/rows.hpp"

namespace ranvier::bindings {

namespace py = pybind11;
using namespace pybind11::literals;

// A shape that needs no allocation.
class Shape {
  public:
    Shape(std::initializer_list<Index> extents) {
        for (const Index extent : extents) append(extent);
    }
    // The array's shape without its last `dropped` axes.
    explicit Shape(const py::array& array, int dropped = 0) {
        for (int axis = 0; axis < array.ndim() - dropped; ++axis) append(array.shape()[axis]);
    }

    Shape& append(Index extent) {
        require(rank_ < kMaxRank, "too many axes");
        extents_[rank_++] = extent;
        return *this;
    }
    Index& operator[](int axis) { return extents_[axis]; }
    const Index* data() const { return extents_; }
    int rank() const { return rank_; }

    bool operator==(const Shape& other) const {
        return std::equal(extents_, extents_ + rank_, other.extents_, other.extents_ + other.rank_);
    }
    std::string text() const;  // as Python prints a tuple

  private:
    static constexpr int kMaxRank = 64;
    Index extents_[kMaxRank];
    int rank_ = 0;
};

// An aligned float32 or float64 array in native byte order, with any strides.
class RealArray {
  public:
    // float32 stays float32 and every other real type becomes float64. Copies only if it must.
    // `name` is what errors call the argument.
    RealArray(py::handle value, const char* name);

    // As above, but always float64.
    static RealArray doubles(py::handle value, const char* name);

    // A new C-contiguous array of floats if `single` and otherwise of doubles, or of this one's
    // type.
    static RealArray empty(const Shape& shape, bool single);
    RealArray empty_like(const Shape& shape) const { return empty(shape, single_); }

    // `out`, if it can take a result of this type and `shape`, or a new array if it is None.
    RealArray output(py::handle out, const Shape& shape) const;

    const py::array& array() const { return array_; }
    int rank() const { return int(array_.ndim()); }
    Index extent(int axis) const { return array_.shape()[axis]; }
    Shape shape(int dropped = 0) const { return Shape(array_, dropped); }

    // Checks `axis` and makes it count from the front.
    int axis(Index axis) const;
    int axis(py::handle axis) const;

    template <class T>
    T* data() const {
        return static_cast<T*>(const_cast<void*>(array_.data()));
    }

    template <class T>
    Rows<T> rows(int along) const {
        const auto step = [&](int axis) { return array_.strides()[axis] / Index(sizeof(T)); };
        Rows<T> rows(data<T>(), extent(along), step(along));
        for (int axis = 0; axis < rank(); ++axis) {
            if (axis != along) rows.repeat(extent(axis), step(axis));
        }
        return rows;
    }

    // Calls body(T{}) for the element type T, without the GIL. The body may use rows() and data(),
    // which only read fields of arrays that this call keeps alive.
    // Work that is `brief` keeps the GIL: getting it back would cost more, and may take
    // milliseconds.
    template <class Body>
    void run(Body&& body, bool brief = false) const {
        try {
            std::optional<py::gil_scoped_release> unlocked;
            if (!brief) unlocked.emplace();
            single_ ? body(float{}) : body(double{});
        } catch (const RowNotFinite& error) {
            reject_row(error.row);
        }
    }

  private:
    RealArray(py::array array, bool single, const char* name)
        : array_(std::move(array)), single_(single), name_(name) {}
    [[noreturn]] void reject_row(Index row) const;

    py::array array_;
    bool single_;
    const char* name_;
};

// C-contiguous float64 with `rank` axes, for coefficients and other small arrays.
py::array_t<double> contiguous(py::handle value, const char* name, int rank);
std::vector<double> to_vector(py::handle value, const char* name);

// The index of `value` among `choices`, or an error that lists them.
int choose(const char* name, const std::string& value, std::initializer_list<const char*> choices);

}  // namespace ranvier::bindings
