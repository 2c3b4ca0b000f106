// Sweeps, Lyapunov spectra and sensitivities.
#include <algorithm>

#include "apps/python/module.hpp"
#include "odec/sweep.hpp"

namespace odec::python {
namespace {

using Names = std::vector<std::string>;

struct Sweeping {
    Names columns;
    std::vector<double> rows;
    std::vector<double> row_counts;  // One for each finished run.
    std::vector<std::size_t> failed;
    Names messages;  // Of those that failed.
    std::size_t device_runs = 0;
};

/// `values` has a row for each run and a column for each varied name.
nb::tuple sweep(const Model& model, const Names& varied, const Input& values, const SweepOptions& what,
                std::size_t chain, const Device& device, const nb::dict& settings) {
    Request request(settings);
    Sweeping all = request.run([&] {
        Sweep sweep(model, varied, what, request.options());
        sweep.carry(chain);
        if (device.kind != Device::Kind::Cpu || device.is_single) sweep.run_on(device);
        Sweeping gathered{.columns = sweep.columns()};
        const auto fill = [&](std::size_t run, std::span<double> out) {
            std::copy_n(values.data() + run * out.size(), out.size(), out.begin());
        };
        sweep.run(values.shape(0), fill, [&](const SweepRun& run) {
            gathered.rows.insert(gathered.rows.end(), run.rows.begin(), run.rows.end());
            const std::size_t count = run.rows.size() / gathered.columns.size();
            gathered.row_counts.push_back(static_cast<double>(count));
            if (!run.outcome.ok()) {
                gathered.failed.push_back(run.index);
                gathered.messages.push_back(run.outcome.message);
            }
            return true;
        });
        gathered.device_runs = sweep.device_runs();
        return gathered;
    });
    return nb::make_tuple(all.columns, to_array(std::move(all.rows)), to_array(std::move(all.row_counts)), all.failed,
                          all.messages, all.device_runs);
}

SweepOptions::Result result_named(const std::string& name) {
    using enum SweepOptions::Result;
    if (name == "measure") return Measures;
    return name == "peaks" ? Peaks : name == "crossings" ? Crossings : name == "lyapunov" ? Lyapunov : Rows;
}

}  // namespace

void bind_sweeps(nb::module_& module) {
    module.def("sweep", [](const Model& model, const Names& varied, const Input& values, const nb::dict& what,
                           const nb::dict& settings) {
        using enum SweepOptions::Direction;
        const int direction = nb::cast<int>(what["direction"]);
        const SweepOptions options{.result = result_named(nb::cast<std::string>(what["result"])),
                                   .variable = nb::cast<std::string>(what["variable"]),
                                   .level = nb::cast<double>(what["level"]),
                                   .direction = direction > 0   ? Up
                                                : direction < 0 ? Down
                                                                : Both,
                                   .skip = nb::cast<double>(what["skip"]),
                                   .exponents = nb::cast<std::size_t>(what["exponents"]),
                                   .sensitivities = nb::cast<Names>(what["sensitivities"]),
                                   .threads = nb::cast<std::size_t>(what["threads"])};
        const Device device{static_cast<Device::Kind>(nb::cast<int>(what["device"])), 0,
                            nb::cast<bool>(what["single"])};
        return sweep(model, varied, values, options, nb::cast<std::size_t>(what["chain"]), device, settings);
    });
    module.def("with_rows_every", with_rows_every, nb::call_guard<WithoutGil>());
    module.def("lyapunov", [](const Model& model, double skip, std::size_t count, const nb::dict& settings) {
        Request request(settings);
        Spectrum spectrum = request.run([&] { return lyapunov(model, request.options(), skip, count); });
        return nb::make_tuple(to_dict(spectrum), to_array(std::move(spectrum.exponents)));
    });
    nb::class_<Sensitivities>(module, "Sensitivities")
        .def(nb::init<const Model&, const Names&>(), nb::call_guard<WithoutGil>())
        .def("columns", &Sensitivities::columns)
        .def("solve", solve<Sensitivities>);
}

}  // namespace odec::python
