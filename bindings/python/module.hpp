// What the parts of odec._core share. The package's Python code is its only client.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <exception>

#include "odec/odec.hpp"

namespace odec::python {

namespace nb = nanobind;

using Input = nb::ndarray<const double, nb::c_contig, nb::device::cpu>;
using Array = nb::ndarray<nb::numpy, double>;

/// A flat NumPy array that takes over the vector's memory.
Array to_array(std::vector<double> values);
nb::dict to_dict(const Outcome& outcome);

/// Options from a dict. Their progress callback honours Ctrl-C, so the request must outlive their users.
class Request {
public:
    explicit Request(const nb::dict& settings);
    Request(const Request&) = delete;
    Request& operator=(const Request&) = delete;
    Request(Request&&) = delete;
    Request& operator=(Request&&) = delete;
    ~Request() = default;

    [[nodiscard]] const Options& options() const { return options_; }

    /// Runs `work` without the GIL, then raises whatever a signal handler or the progress callback raised meanwhile.
    template <class Work>
    auto run(Work work) {
        auto result = [&] {
            const nb::gil_scoped_release release;
            return work();
        }();
        if (raised_) std::rethrow_exception(std::exchange(raised_, nullptr));
        return result;
    }

private:
    bool report_progress(double time, double fraction);

    Options options_;
    nb::object progress_;
    std::exception_ptr raised_;
};

/// The outcome and the rows.
template <class Solvable>
nb::tuple solve(const Solvable& model, const nb::dict& settings) {
    Request request(settings);
    Solution solution = request.run([&] { return model.solve(request.options()); });
    return nb::make_tuple(to_dict(solution), to_array(std::move(solution.values)));
}

void bind_sweeps(nb::module_& module);

}  // namespace odec::python
