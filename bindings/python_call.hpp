// A Python function that native code keeps, and calls or drops while it does not hold the GIL.
#pragma once

#include "arrays.hpp"
#include "core/subnormals.hpp"

namespace ranvier::bindings {

class PythonCall {
  public:
    explicit PythonCall(py::function function) : function_(std::move(function)) {}
    PythonCall(const PythonCall&) = delete;
    PythonCall& operator=(const PythonCall&) = delete;
    ~PythonCall() {
        py::gil_scoped_acquire locked;
        function_ = {};
    }

    // Calls body(function) with the GIL, and in the caller's own floating-point mode.
    template <class Body>
    void use(Body&& body) const {
        FlushSubnormals::suspended([&] {
            py::gil_scoped_acquire locked;
            body(function_);
        });
    }

  private:
    py::function function_;
};

}  // namespace ranvier::bindings
