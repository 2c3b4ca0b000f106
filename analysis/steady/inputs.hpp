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

class Inputs {
public:
    /// Throws odec::Error for a bad request.
    Inputs(const Model& model, const SteadyOptions& request, const Options& options);

    /// All are NaN where the model has no valid start.
    [[nodiscard]] Values at(double p) const;
    /// Those of a run from that start, at settings that suit a long one.
    [[nodiscard]] Options run_options(double p) const;
    /// As for a run.
    [[nodiscard]] std::optional<std::string> start_warning() const;
    /// Values of p to try things at: the model's own, and some across the range.
    [[nodiscard]] std::vector<double> probes() const;

    std::shared_ptr<const detail::Program> program;
    Range range;
    std::string heading;  ///< Of the varied column. Empty if nothing is varied.
    double own_value = 0;
    double start_time = 0;
    std::vector<bool> follows;  ///< For each parameter: whether it changes with p.

private:
    void choose_varied(std::string name, runtime::Setup& setup, const detail::Start& start);

    [[nodiscard]] std::vector<detail::Setting> settings_at(double p) const;

    Options options_;
    std::vector<detail::Setting> settings_;
    std::string varied_name_;
    detail::Setting varied_;
};

}  // namespace odec::equilibria
