#include "arrays.hpp"

#include "core/pages.hpp"

#include <pybind11/gil_safe_call_once.h>

namespace ranvier::bindings {
namespace {

using Api = py::detail::npy_api;

py::object numpy(const char* name) { return py::module_::import("numpy").attr(name); }

// Looked up once: this is on the path of every live block.
struct Types {
    py::dtype single = py::dtype::of<float>(), doubles = py::dtype::of<double>();
    py::object ndarray = numpy("ndarray");
};

const Types& types() {
    PYBIND11_CONSTINIT static py::gil_safe_call_once_and_store<Types> stored;
    return stored.call_once_and_store_result([] { return Types{}; }).get_stored();
}

py::array to_array(py::handle value, const char* name) {
    if (py::type::handle_of(value).is(types().ndarray)) {
        return py::reinterpret_borrow<py::array>(value);
    }
    if (py::isinstance<py::array>(value) && numpy("ma").attr("is_masked")(value).cast<bool>()) {
        reject(name, " has masked values; fill them first");
    }
    if (py::hasattr(py::type::handle_of(value), "ch_names")) {  // perhaps MNE's, and then in volts
        const py::object own = py::module_::import("ranvier._data.recording").attr("ours")(value);
        if (!own.is(value)) return numpy("asarray")(own);
    }
    try {
        return numpy("asarray")(value);
    } catch (py::error_already_set& error) {
        if (!error.matches(PyExc_ValueError)) throw;
        const std::string message = std::string(name) + " is ragged: its rows differ in length";
        py::raise_from(error, PyExc_ValueError, message.c_str());
        throw py::error_already_set();
    }
}

py::array to_real(py::handle value, const char* name, bool keep_single) {
    py::array array = to_array(value, name);
    const py::dtype given = array.dtype();
    const char kind = given.kind();
    if (kind != 'f' && kind != 'i' && kind != 'u' && kind != 'b') {
        throw py::type_error(std::string(name) + " must hold real numbers, got dtype " +
                             std::string(py::str(given)));
    }
    const bool single = keep_single && kind == 'f' && given.itemsize() == 4;
    const py::dtype& wanted = single ? types().single : types().doubles;
    const bool viewable = array.ndim() <= Rows<double>::kMaxRank + 1;
    if (given.is(wanted) && (array.flags() & Api::NPY_ARRAY_ALIGNED_) && viewable) return array;
    const int flags = Api::NPY_ARRAY_ALIGNED_ | Api::NPY_ARRAY_FORCECAST_ |
                      (viewable ? 0 : Api::NPY_ARRAY_C_CONTIGUOUS_);
    PyObject* converted =
        Api::get().PyArray_FromAny_(array.ptr(), wanted.inc_ref().ptr(), 0, 0, flags, nullptr);
    if (!converted) throw py::error_already_set();
    return py::reinterpret_steal<py::array>(converted);
}

struct Bytes {
    const char *begin, *end;
};

Bytes span(const py::array& array) {
    const char* data = static_cast<const char*>(array.data());
    Bytes bytes{data, data + array.itemsize()};
    for (int axis = 0; axis < array.ndim(); ++axis) {
        const Index reach = (array.shape(axis) - 1) * array.strides(axis);
        (reach < 0 ? bytes.begin : bytes.end) += reach;
    }
    return bytes;
}

bool overlap(const py::array& a, const py::array& b) {
    if (a.size() == 0 || b.size() == 0) return false;
    const Bytes first = span(a), second = span(b);
    if (first.end <= second.begin || second.end <= first.begin) return false;
    return numpy("shares_memory")(a, b).cast<bool>();
}

}  // namespace

std::string Shape::text() const {
    std::string text = "(";
    for (int axis = 0; axis < rank_; ++axis) {
        text += (axis ? ", " : "") + std::to_string(extents_[axis]);
    }
    return text + (rank_ == 1 ? ",)" : ")");
}

RealArray::RealArray(py::handle value, const char* name)
    : array_(to_real(value, name, true)), single_(array_.itemsize() == 4), name_(name) {}

RealArray RealArray::doubles(py::handle value, const char* name) {
    return {to_real(value, name, false), false, name};
}

RealArray RealArray::empty(const Shape& shape, bool single) {
    const Api& api = Api::get();
    const py::dtype& type = single ? types().single : types().doubles;
    PyObject* made = api.PyArray_NewFromDescr_(
        api.PyArray_Type_, type.inc_ref().ptr(), shape.rank(),
        reinterpret_cast<const Py_intptr_t*>(shape.data()), nullptr, nullptr, 0, nullptr);
    if (!made) throw py::error_already_set();
    auto array = py::reinterpret_steal<py::array>(made);
    request_pages(const_cast<void*>(array.data()), array.nbytes());
    return {std::move(array), single, "the result"};
}

RealArray RealArray::output(py::handle out, const Shape& shape) const {
    if (out.is_none()) return empty_like(shape);
    if (!py::isinstance<py::array>(out)) throw py::type_error("out must be a NumPy array");
    auto given = py::reinterpret_borrow<py::array>(out);
    if (!given.dtype().is(array_.dtype()) && !given.dtype().equal(array_.dtype())) {
        throw py::type_error("out must have the result's dtype, " +
                             std::string(py::str(array_.dtype())) + ", got " +
                             std::string(py::str(given.dtype())));
    }
    require(Shape(given) == shape, "out must have shape ", shape, ", got ", Shape(given));
    require(given.writeable(), "out is read-only");
    require(given.flags() & Api::NPY_ARRAY_ALIGNED_, "out is not aligned");
    const Bytes bytes = span(given);
    require(given.size() == 0 || bytes.end - bytes.begin >= given.nbytes(), "out overlaps itself");
    require(!overlap(given, array_), "out overlaps ", name_, "; inputs are never changed");
    return {std::move(given), single_, "out"};
}

int RealArray::axis(Index axis) const {
    require(rank() > 0, name_, " must have at least one axis, got a scalar");
    require(axis >= -rank() && axis < rank(), "axis ", axis, " is out of range for ", name_,
            " of shape ", shape());
    return int(axis < 0 ? axis + rank() : axis);
}

int RealArray::axis(py::handle given) const {
    const Index index = PyNumber_AsSsize_t(given.ptr(), nullptr);
    if (index == -1 && PyErr_Occurred()) {
        PyErr_Clear();
        throw py::type_error(std::string("axis must be an integer, got ") +
                             Py_TYPE(given.ptr())->tp_name);
    }
    return axis(index);
}

void RealArray::reject_row(Index row) const {
    std::string place;
    for (int axis = rank() - 2; axis >= 0; row /= extent(axis--)) {
        place = std::to_string(row % extent(axis)) + ", " + place;
    }
    reject(name_, "[", place, ":] holds NaN or infinity, or is too large to work on");
}

py::array_t<double> contiguous(py::handle value, const char* name, int rank) {
    const RealArray array = RealArray::doubles(value, name);
    require(array.rank() == rank, name, " must be ", rank, "-dimensional, got shape ",
            array.shape());
    return py::array_t<double, py::array::c_style>(array.array());
}

std::vector<double> to_vector(py::handle value, const char* name) {
    const auto array = contiguous(value, name, 1);
    return {array.data(), array.data() + array.size()};
}

int choose(const char* name, const std::string& value, std::initializer_list<const char*> choices) {
    const auto found = std::find(choices.begin(), choices.end(), value);
    if (found != choices.end()) return int(found - choices.begin());
    std::string list;
    for (const char* choice : choices)
        list += (list.empty() ? "'" : ", '") + std::string(choice) + "'";
    reject("unknown ", name, " '", value, "'; choose from ", list);
}

}  // namespace ranvier::bindings
