// Runs in double-double. Numbers come as text, and go as their two parts.
#include "odec/precise.hpp"

#include <nanobind/stl/map.h>

#include "apps/python/module.hpp"

namespace odec::python {
namespace {

using Texts = std::map<std::string, std::string>;
using Lists = std::map<std::string, std::vector<std::string>>;

std::map<std::string, DoubleDouble> values_of(const Texts& texts) {
    std::map<std::string, DoubleDouble> values;
    for (const auto& [name, text] : texts) values[name] = to_double_double(text);
    return values;
}

PreciseNumbers numbers_of(const Lists& times, const Texts& set) {
    PreciseNumbers numbers{.set = values_of(set)};
    for (const auto& [name, texts] : times) {
        for (const std::string& text : texts) {
            const DoubleDouble value = to_double_double(text);
            if (name == "at") numbers.at.push_back(value);
            if (name == "step") numbers.step = value;
            if (name == "from") numbers.from = value;
            if (name == "to") numbers.to = value;
            if (name == "every") numbers.every = value;
        }
    }
    return numbers;
}

}  // namespace

void bind_precise(nb::module_& module) {
    nb::class_<PreciseModel>(module, "PreciseModel")
        .def("__init__",
             [](PreciseModel* self, const Model& model, const Texts& constants) {
                 new (self)
                     PreciseModel(Request(nb::dict()).run([&] { return PreciseModel(model, values_of(constants)); }));
             })
        .def("solve", [](const PreciseModel& model, const nb::dict& settings, const Lists& times, const Texts& set) {
            Request request(settings);
            std::vector<double> parts;
            const Outcome outcome = request.run([&] {
                return model.solve(request.options(), numbers_of(times, set), [&](std::span<const DoubleDouble> row) {
                    for (const DoubleDouble value : row) parts.insert(parts.end(), {value.high, value.low});
                    return true;
                });
            });
            return nb::make_tuple(to_dict(outcome), to_array(std::move(parts)));
        });
}

}  // namespace odec::python
