// Turns the observations of a table into points of a study, with the observables and parameters of their error model.
#pragma once

#include "analysis/fit/study.hpp"

namespace odec::fit {

/// Of a state or an output. Throws odec::Error.
std::size_t column_of(const Model& model, const std::string& name);

/// All of it throws odec::Error.
class Observer {
public:
    /// A parameter that the model lacks.
    struct Own {
        std::size_t parameter = 0;
        double value = 0;  ///< NaN for a scatter that the residuals are to give.
    };
    using FindParameter = std::function<std::size_t(const std::string& name)>;

    /// It takes the values of its own parameters out of `settings`.
    Observer(Study& study, const Model& model, const Records& data, std::map<std::string, double>& settings);

    /// Call it first. A name that a formula reads and the model lacks must be among the estimates or the settings.
    void read_deviations(const std::vector<Estimate>& estimates, const FindParameter& parameter_for);
    /// Nothing if it has no weight.
    std::optional<Point> point_of(Observation measurement, const std::string& experiment);

    // These are for after the last point.
    void warn_of_unused();
    [[nodiscard]] std::optional<Own> own(const std::string& name) const;
    /// What the error model has to estimate, by column.
    [[nodiscard]] const std::map<std::size_t, Estimate>& spreads() const { return spreads_; }

private:
    /// What stands in for the standard deviation of measurements that have none.
    struct Deviation {
        std::optional<double> number;
        compiler::NodeId formula = compiler::no_node;  ///< With neither, it is estimated.
        bool is_used = false;
    };

    std::size_t add_own(const std::string& name, double value);
    compiler::NodeId meaning_in_formula(const std::string& name, const std::vector<Estimate>& estimates,
                                        const FindParameter& parameter_for);
    std::size_t observable_for(std::size_t column, const Deviation* deviation);
    void check(const Observation& measurement, bool has_sd, const std::string& experiment);

    Study& study_;
    const Model& model_;
    const Records& data_;
    std::map<std::string, double>& settings_;
    std::map<std::pair<std::size_t, const Deviation*>, std::size_t> observables_;
    std::map<std::size_t, Deviation> deviations_;  // By column, and under 0 for any.
    std::map<std::string, Own> own_;
    std::map<std::size_t, Estimate> spreads_;
    bool has_several_names_ = false;
    std::optional<Observation> first_;
};

}  // namespace odec::fit
