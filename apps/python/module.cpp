#include "apps/python/module.hpp"

#include <nanobind/stl/map.h>
#include <nanobind/stl/tuple.h>

#include <cmath>
#include <limits>

#include "api/facade/facade.hpp"
#include "apps/named_options.hpp"
#include "apps/python/wording.hpp"
#include "odec/verify.hpp"
#include "runtime/support/fork_guard.hpp"

namespace odec::python {
namespace {

using Values = std::map<std::string, double>;

/// Messages quote the model, whose bytes need not be valid UTF-8.
nb::object to_text(std::string_view text) {
    return nb::steal(PyUnicode_DecodeUTF8(text.data(), static_cast<Py_ssize_t>(text.size()), "replace"));
}

nb::list to_list(const std::vector<Diagnostic>& diagnostics) {
    nb::list list;
    for (const Diagnostic& item : diagnostics) {
        list.append(nb::make_tuple(item.severity == Diagnostic::Severity::Error ? "error" : "warning",
                                   to_text(item.file), item.line, item.column, to_text(item.message),
                                   to_text(to_string(item))));
    }
    return list;
}

void translate(const std::exception_ptr& exception, void*) {
    const auto set_error = [](const char* type, const auto&... arguments) {
        const nb::object error = nb::module_::import_("odec._errors").attr(type)(arguments...);
        PyErr_SetObject(error.type().ptr(), error.ptr());
    };
    try {
        std::rethrow_exception(exception);
    } catch (const ModelError& error) {
        set_error("model_error", to_text(error.what()), to_list(error.diagnostics()));
    } catch (const Error& error) {
        set_error("Error", to_text(error.what()));
    }
}

/// `description` is (name, arity, callable, [description of each derivative]).
Function to_function(const nb::handle& description) {
    // The last copy of a model may die on a thread that does not hold the GIL.
    const std::shared_ptr<nb::object> callable(new nb::object(description[2]), [](nb::object* object) {
        const WithGil held;
        delete object;
    });
    Function function{.name = nb::cast<std::string>(description[0]), .arity = nb::cast<int>(description[1])};
    function.value = [callable](std::span<const double> x) { return Request::call_function(*callable, x); };
    for (const nb::handle derivative : description[3]) function.derivatives.push_back(to_function(derivative));
    return function;
}

/// `place` is the folder that the text may read, or the file that it came from, or empty.
Model compile_text(const nb::bytes& text, const nb::bytes& name, const std::string& dialect, Values constants,
                   const nb::list& functions, bool cache, const nb::bytes& place, bool is_file) {
    CompileOptions options{.name = std::string(name.c_str(), name.size()),
                           .dialect = bindings::dialect_named(dialect),
                           .constants = std::move(constants),
                           .cache = cache};
    for (const nb::handle function : functions) options.functions.push_back(to_function(function));
    const std::string_view bytes(text.c_str(), text.size());
    const std::filesystem::path path(std::string(place.c_str(), place.size()));
    return Request(nb::dict()).run([&] {
        if (is_file) return facade::compile(bytes, options, path);
        return path.empty() ? compile(bytes, options) : compile_in(path, bytes, options);
    });
}

/// An object that belongs to one thread at a time. The GIL guards the flag, which turns a clash into an error.
template <class Object>
struct Exclusive {
    template <class Make>
    Exclusive(const nb::dict& settings, Make make)
        : request(settings), object(request.run([&] { return make(request.options()); })) {}

    template <class Work>
    auto use(Work work) {
        if (busy) throw Error("this object is in use; make one for each thread");
        const std::unique_ptr<bool, void (*)(bool*)> release(&busy, [](bool* flag) { *flag = false; });
        busy = true;
        return request.run([&] { return work(object); });
    }

    template <class Work>
    void change(Work work) {
        use([&](Object& changed) {
            work(changed);
            return true;
        });
    }

    Request request;
    Object object;
    bool busy = false;
};

nb::object call(const nb::object& function, std::span<const double> numbers) {
    nb::list list;
    for (const double number : numbers) list.append(number);
    const nb::tuple arguments(list);
    PyObject* result = or_wait_for_exit([&] { return PyObject_CallObject(function.ptr(), arguments.ptr()); });
    if (result == nullptr) throw nb::python_error();
    return nb::steal(result);
}

std::span<const double> to_span(const Input& array) { return {array.data(), array.size()}; }

void bind_model(nb::module_& module) {
    nb::class_<Model>(module, "Model")
        .def("states", &Model::states)
        .def("parameters", &Model::parameters)
        .def("constants", &Model::constants)
        .def("columns", &Model::columns)
        .def("warnings", [](const Model& model) { return to_list(model.warnings()); })
        .def("solve", solve<Model>)
        .def("expect_many_runs", &Model::expect_many_runs)
        .def("verify", [](const Model& model, const nb::dict& settings) {
            Request request(settings);
            const Verification found = request.run([&] { return verify(model, request.options()); });
            return nb::make_tuple(to_dict(found), found.error_estimate, found.trusted_until, found.digits,
                                  to_text(found.summary));
        });
    module.def("compile", compile_text);
}

/// It runs without the GIL, so it keeps its log until Python takes it.
struct LoggingIntegrator : Integrator {
    using Integrator::Integrator;
    using Record = std::tuple<double, double, std::string, bool, std::string>;

    void keep_log(bool is_on) {
        const auto keep = [this](const StepRecord& step) {
            log.emplace_back(step.t, step.h, step.engine, step.is_accepted, step.reason);
        };
        log_steps(is_on ? StepCallback(keep) : StepCallback());
    }

    std::vector<Record> log;
};

void bind_integrator(nb::module_& module) {
    using Self = Exclusive<LoggingIntegrator>;
    using Handle = Integrator::Handle;
    using Checkpoint = Integrator::Checkpoint;
    nb::class_<Handle>(module, "Handle").doc() = "A parameter, state or output; see Integrator.handle().";
    nb::class_<Checkpoint>(module, "Checkpoint").doc() = "A run as it was; see Integrator.save().";
    nb::class_<Self>(module, "Integrator")
        .def("__init__",
             [](Self* self, const Model& model, const nb::dict& settings) {
                 new (self) Self(settings, [&](const Options& options) { return LoggingIntegrator(model, options); });
             })
        .def("step", [](Self& self) { return self.use([](Integrator& run) { return run.step(); }); })
        .def("advance_to",
             [](Self& self, double time) { return self.use([&](Integrator& run) { return run.advance_to(time); }); })
        .def("get", [](Self& self,
                       const std::string& name) { return self.use([&](Integrator& run) { return run.get(name); }); })
        .def("set", [](Self& self, const std::string& name,
                       double value) { self.change([&](Integrator& run) { run.set(name, value); }); })
        .def("handle",
             [](Self& self, const std::string& name) {
                 return self.use([&](Integrator& run) { return run.handle(name); });
             })
        .def("get",
             [](Self& self, Handle handle) { return self.use([&](Integrator& run) { return run.get(handle); }); })
        .def("set", [](Self& self, Handle handle,
                       double value) { self.change([&](Integrator& run) { run.set(handle, value); }); })
        .def("feed", [](Self& self, Handle handle,
                        double value) { self.change([&](Integrator& run) { run.feed(handle, value); }); })
        .def("prepare", [](Self& self) { self.change([](Integrator& run) { run.prepare(); }); })
        .def("save", [](Self& self) { return self.use([](Integrator& run) { return run.save(); }); })
        .def("restore",
             [](Self& self, const Checkpoint& saved) { self.change([&](Integrator& run) { run.restore(saved); }); })
        .def("starting_steps",
             [](Self& self) { return self.use([](Integrator& run) { return run.starting_steps(); }); })
        .def("set_state",
             [](Self& self, const Input& x) { self.change([&](Integrator& run) { run.set_state(to_span(x)); }); })
        .def("keep_log",
             [](Self& self, bool is_on) { self.change([&](LoggingIntegrator& run) { run.keep_log(is_on); }); })
        .def("take_log",
             [](Self& self) { return self.use([](LoggingIntegrator& run) { return std::exchange(run.log, {}); }); })
        .def("reset", [](Self& self, const Values& set) { self.change([&](Integrator& run) { run.reset(set); }); })
        .def("time", [](Self& self) { return self.use([](Integrator& run) { return run.time(); }); })
        .def("state",
             [](Self& self) {
                 return to_array(
                     self.use([](Integrator& run) { return std::vector(run.state().begin(), run.state().end()); }));
             })
        .def("outcome", [](Self& self) { return to_dict(self.use([](Integrator& run) { return run.outcome(); })); });
}

/// The `size(equations, n)` numbers that `fill` writes.
template <class Size, class Fill>
auto evaluator(Size size, Fill fill) {
    return [size, fill](Exclusive<Equations>& self, double t, const Input& x) {
        return to_array(self.use([&](Equations& equations) {
            std::vector<double> out(size(equations, x.size()));
            std::invoke(fill, equations, t, to_span(x), std::span(out));
            return out;
        }));
    };
}

void bind_equations(nb::module_& module) {
    using Self = Exclusive<Equations>;
    const auto both = [](Equations& equations, double t, std::span<const double> x, std::span<double> out) {
        equations.derivatives(t, x, out.first(x.size()), out.last(x.size()));
    };
    nb::class_<Self>(module, "Equations")
        .def("__init__",
             [](Self* self, const Model& model) {
                 new (self) Self(nb::dict(), [&](const Options&) { return Equations(model); });
             })
        .def("set", [](Self& self, const std::string& name,
                       double value) { self.change([&](Equations& all) { all.set(name, value); }); })
        .def("parameters",
             [](Self& self) {
                 return self.use(
                     [](Equations& all) { return std::vector(all.parameters().begin(), all.parameters().end()); });
             })
        .def("initial_state",
             [](Self& self) { return to_array(self.use([](Equations& all) { return all.initial_state(); })); })
        .def("pattern",
             [](Self& self) {
                 const Equations::Pattern* pattern = self.use([](Equations& all) { return &all.pattern(); });
                 return nb::make_tuple(pattern->row_starts, pattern->columns);
             })
        .def("f", evaluator([](Equations&, std::size_t n) { return n; }, &Equations::f))
        .def("derivatives", evaluator([](Equations&, std::size_t n) { return 2 * n; }, both))
        .def("jacobian", evaluator([](Equations&, std::size_t n) { return n * n; }, &Equations::jacobian))
        .def("sparse_jacobian", evaluator([](Equations& all, std::size_t) { return all.pattern().columns.size(); },
                                          &Equations::sparse_jacobian));
}

}  // namespace

Array to_array(std::vector<double> values) {
    values.reserve(1);  // Even an empty array needs an address.
    auto* owned = new std::vector<double>(std::move(values));
    const nb::capsule owner(owned, [](void* pointer) noexcept { delete static_cast<std::vector<double>*>(pointer); });
    return {owned->data(), {owned->size()}, owner};
}

nb::dict to_dict(const Outcome& outcome) {
    constexpr std::array endings{"done", "stopped", "cancelled", "failed"};
    nb::dict stats;
    stats["method"] = outcome.stats.method;
    for (const auto& [name, value] : bindings::named_stats(outcome.stats)) {
        stats[name] = std::string_view(name).ends_with("seconds") ? nb::cast(value) : nb::cast(std::llround(value));
    }
    nb::dict result;
    result["ending"] = endings.at(static_cast<std::size_t>(outcome.status));
    result["time"] = outcome.time;
    result["message"] = to_text(outcome.message);
    result["warnings"] = outcome.warnings;
    result["stats"] = stats;
    return result;
}

Request::Request(const nb::dict& settings) {
    for (const auto [key, value] : settings) {
        const auto name = nb::cast<std::string>(key);
        if (name == "progress") {
            progress_ = nb::borrow(value);
        } else if (name == "set") {
            options_.set.merge(nb::cast<Values>(value));
        } else if (name == "at") {
            const auto times = nb::cast<Input>(value);
            options_.rows = Rows::at({times.data(), times.data() + times.size()});
        } else if (nb::isinstance<nb::str>(value)) {
            bindings::set_text(options_, name, nb::cast<std::string>(value));
        } else {
            bindings::set_number(options_, name, nb::cast<double>(value));
        }
    }
    options_.progress = [this](double time, double fraction) { return report_progress(time, fraction); };
}

double Request::call_function(const nb::object& function, std::span<const double> arguments) {
    const WithGil held;
    try {
        if (running_ == nullptr || !running_->raised_) return nb::cast<double>(call(function, arguments));
    } catch (const nb::python_error&) {
        if (running_ != nullptr) running_->raised_ = std::current_exception();
    }
    return std::numeric_limits<double>::quiet_NaN();
}

bool Request::report_progress(double time, double fraction) {
    const WithGil held;
    try {
        if (raised_) return false;
        if (PyErr_CheckSignals() != 0) throw nb::python_error();
        return !progress_.is_valid() || nb::cast<bool>(call(progress_, std::array{time, fraction}));
    } catch (...) {
        raised_ = std::current_exception();
        return false;
    }
}

}  // namespace odec::python

NB_MODULE(_core, module) {
    using namespace odec::python;
    static const KeywordWording keyword_wording;
    odec::install(keyword_wording);
    Py_AtExit(&odec::ForkGuard::close);
    // What a daemon thread holds lives until exit, and the library prints nothing.
    nb::set_leak_warnings(false);
    nb::register_exception_translator(translate);
    module.def("version", [] { return std::string(odec::version()); });
    module.attr("stream_setting") = odec::stream_setting;
    module.attr("seed_setting") = odec::seed_setting;
    module.def("set_threads", odec::set_threads);
    module.def("methods", [] {
        nb::list list;
        for (const auto& [name, order, needs_step, suits] : odec::methods()) {
            list.append(nb::make_tuple(name, order, needs_step, suits));
        }
        return list;
    });
    bind_program(module);
    bind_model(module);
    bind_integrator(module);
    bind_equations(module);
    bind_fit(module);
    bind_precise(module);
    bind_steady(module);
    bind_sweeps(module);
}
