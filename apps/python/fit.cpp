#include "odec/fit.hpp"

#include <nanobind/stl/optional.h>

#include "apps/python/module.hpp"

namespace odec::python {
namespace {

using Numbers = std::vector<double>;

std::string to_string(const nb::handle& bytes) {
    const auto raw = nb::cast<nb::bytes>(bytes);
    return {raw.c_str(), raw.size()};
}

std::map<std::string, std::string> to_map(const nb::handle& texts) {
    std::map<std::string, std::string> map;
    for (const auto [key, text] : nb::cast<nb::dict>(texts))
        map[nb::cast<std::string>(key)] = nb::cast<std::string>(text);
    return map;
}

/// Each of `tables` is (path, label), and each of `wanted` has the fields of an Estimate.
Fit fit_tables(const Model& model, const nb::list& tables, const nb::list& wanted, const nb::dict& about,
               const nb::dict& settings) {
    Records data{.sd = to_map(about["sd"]),
                 .errors = static_cast<ErrorModel>(nb::cast<int>(about["likelihood"])),
                 .is_logarithmic = nb::cast<bool>(about["log_data"])};
    const TableLayout layout{to_map(about["map"]), to_map(about["dose"])};
    for (const nb::handle table : tables) {
        const std::string path = to_string(table[0]);
        data.append(Request(nb::dict()).run([&] { return read_records(model, path, layout); }),
                    nb::cast<std::string>(table[1]));
    }
    std::vector<Estimate> estimates;
    for (const nb::handle each : wanted) {
        estimates.push_back({nb::cast<std::string>(each[0]), nb::cast<double>(each[1]), nb::cast<double>(each[2]),
                             nb::cast<std::optional<bool>>(each[3]), nb::cast<bool>(each[4])});
    }
    Request request(settings);
    return request.run([&] { return Fit::from_records(model, data, estimates, request.options()); });
}

void add_inferences(FitReport& report, nb::dict& fields) {
    nb::list profiles;
    for (Profile& each : report.profiles) {
        profiles.append(nb::make_tuple(each.low, each.high, each.threshold, to_array(std::move(each.values)),
                                       to_array(std::move(each.statistics))));
    }
    nb::list bands;
    for (Band& each : report.bands) {
        bands.append(nb::make_tuple(each.experiment, each.name, each.is_measured, to_array(std::move(each.times)),
                                    to_array(std::move(each.values)), to_array(std::move(each.low)),
                                    to_array(std::move(each.high))));
    }
    nb::list starts;
    for (const StartResult& each : report.starts)
        starts.append(
            nb::make_tuple(each.values, each.log_likelihood, each.iterations, each.converged, each.abandoned));
    fields["aic"] = report.aic;
    fields["bic"] = report.bic;
    fields["covariance"] = to_array(std::move(report.covariance));
    fields["profiles"] = profiles;
    fields["bands"] = bands;
    fields["starts"] = starts;
}

nb::dict solve_fit(const Fit& fit, std::size_t starts, std::uint64_t seed, std::size_t threads,
                   std::size_t max_iterations, bool profiles, bool bands, double level, const nb::dict& settings) {
    Request request(settings);
    const auto progress = [&](std::size_t done, std::size_t, double best) {
        return request.options().progress(static_cast<double>(done), best);
    };
    const Inference wanted{.profiles = profiles, .bands = bands, .covariance = true, .starts = true, .level = level};
    FitReport result =
        request.run([&] { return fit.infer(wanted, {starts, seed, threads, max_iterations, progress}); });
    nb::dict fields;
    fields["converged"] = result.converged;
    fields["message"] = result.message;
    fields["values"] = result.values;
    fields["standard_errors"] = result.standard_errors;
    fields["log_likelihood"] = result.log_likelihood;
    fields["chi2"] = result.chi2;
    fields["iterations"] = result.iterations;
    fields["starts_at_best"] = result.starts_at_best;
    fields["unidentifiable"] = result.unidentifiable;
    fields["warnings"] = result.warnings;
    add_inferences(result, fields);
    return fields;
}

nb::list compare(const Fit& fit, const Numbers& values) {
    nb::list list;
    for (Comparison& each : Request(nb::dict()).run([&] { return fit.compare(values); })) {
        list.append(nb::make_tuple(each.experiment, each.name, to_array(std::move(each.times)),
                                   to_array(std::move(each.measured)), to_array(std::move(each.predicted)),
                                   to_array(std::move(each.residuals)), to_array(std::move(each.curve_times)),
                                   to_array(std::move(each.curve))));
    }
    return list;
}

}  // namespace

void bind_fit(nb::module_& module) {
    nb::class_<Fit>(module, "Fit")
        .def("names", &Fit::names)
        .def("values", &Fit::values)
        .def("bounds",
             [](const Fit& fit) {
                 nb::list bounds;
                 for (const Estimate& each : fit.estimates()) bounds.append(nb::make_tuple(each.lower, each.upper));
                 return bounds;
             })
        .def("warnings", &Fit::warnings)
        .def("evaluate",
             [](const Fit& fit, const Input& values, bool with_gradient) {
                 Likelihood found = Request(nb::dict()).run([&] {
                     return fit.evaluate({values.data(), values.size()}, with_gradient);
                 });
                 return nb::make_tuple(found.log_likelihood, found.chi2, to_array(std::move(found.gradient)),
                                       found.failure);
             })
        .def("solve", solve_fit)
        .def("compare", compare);
    module.def("fit_tables", fit_tables);
    module.def("fit_petab", [](const nb::bytes& path, bool cache, const nb::dict& settings) {
        const std::string name = to_string(path);
        Request request(settings);
        return request.run([&] { return Fit::from_petab(name, request.options(), cache); });
    });
}

}  // namespace odec::python
