// What the parts of odec._core share. The package's Python code is its only client.
#pragma once

#include <nanobind/nanobind.h>
#include <nanobind/ndarray.h>
#include <nanobind/stl/string.h>
#include <nanobind/stl/vector.h>

#include <exception>

#include "apps/python/gil.hpp"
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

    /// Runs `work` without the GIL, then raises whatever a signal handler or a callback raised meanwhile.
    template <class Work>
    auto run(Work work) {
        auto result = [&] {
            const Running running(this);
            const WithoutGil released;
            return work();
        }();
        if (raised_) std::rethrow_exception(std::exchange(raised_, nullptr));
        return result;
    }

    /// A model's Python function. NaN if it raises, since no exception may cross generated code. The request that
    /// this thread is running then ends, and raises that.
    static double call_function(const nb::object& function, std::span<const double> arguments);

private:
    class Running {
    public:
        explicit Running(Request* request) : outer_(std::exchange(running_, request)) {}
        Running(const Running&) = delete;
        Running& operator=(const Running&) = delete;
        ~Running() { running_ = outer_; }

    private:
        Request* outer_;
    };

    bool report_progress(double time, double fraction);

    static inline thread_local Request* running_ = nullptr;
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

void bind_program(nb::module_& module);
void bind_fit(nb::module_& module);
void bind_precise(nb::module_& module);
void bind_steady(nb::module_& module);
void bind_sweeps(nb::module_& module);

}  // namespace odec::python
