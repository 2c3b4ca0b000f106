// The parameters and initial values that go with each value of what is varied.
#pragma once

#include "analysis/steady/algebra.hpp"
#include "api/resolve.hpp"
#include "odec/steady.hpp"

namespace odec::equilibria {

struct Range {
    double from = 0;
    double to = 0;
    bool logarithmic = false;

    [[nodiscard]] double low() const { return std::min(from, to); }
    [[nodiscard]] double high() const { return std::max(from, to); }
    [[nodiscard]] bool contains(double p) const { return p >= low() && p <= high(); }
    [[nodiscard]] double at(double share) const;
    /// What a change of p is measured against. It grows with the distance from the range.
    [[nodiscard]] double width_at(double p) const;
};

struct Values {
    Vector parameters;
    Vector start;
};

/// A parameter or an initial value that is varied.
struct Varied {
    Range range;
    std::string heading;  ///< Of its column. Empty if nothing is varied.
    double own_value = 0;
    std::string name;
    detail::Setting setting;

    /// Values to try things at: the model's own, and some across the range.
    [[nodiscard]] std::vector<double> probes() const;
    /// Such as "b = 2.5".
    [[nodiscard]] std::string place(double value) const;
};

/// It is itself the first of what is varied, p.
class Inputs : public Varied {
public:
    /// Throws odec::Error for a bad request.
    Inputs(const Model& model, const SteadyOptions& request, const Options& options, const SteadyOptions& other = {});

    /// All are NaN where the model has no valid start. Unless q is given, the second has its own value.
    [[nodiscard]] Values at(double p, std::optional<double> q = {}) const;
    /// At the probes of each varied name in turn.
    [[nodiscard]] std::vector<Values> samples() const;
    /// Those of a run from that start, at settings that suit a long one.
    [[nodiscard]] Options run_options(double p) const;
    /// As for a run.
    [[nodiscard]] std::optional<std::string> start_warning() const;

    std::shared_ptr<const detail::Program> program;
    Varied second;  ///< Its value is q.
    double start_time = 0;
    std::vector<bool> follows;  ///< For each parameter: whether it changes with p or q.

private:
    Varied choose_varied(const SteadyOptions& request, runtime::Setup& setup, const detail::Start& start);

    [[nodiscard]] std::vector<detail::Setting> settings_at(double p, std::optional<double> q = {}) const;

    Options options_;
    std::vector<detail::Setting> settings_;
};

}  // namespace odec::equilibria
