// Lyapunov exponents by Benettin's method: tangent vectors follow the variational equations, and are made orthonormal
// again whenever they have drifted. Each exponent is the mean logarithmic growth that this takes off its vector.
#pragma once

#include <chrono>
#include <map>
#include <optional>
#include <string>
#include <vector>

#include "analysis/sweep/inputs.hpp"
#include "odec/sweep.hpp"

namespace odec::detail {

/// What all runs share.
struct LyapunovModel {
    LyapunovModel(const Model& original, const Options& options, double skip, std::size_t wanted);

    std::size_t size;   ///< The original's states.
    std::size_t count;  ///< Tangent vectors.
    Model model;
    std::vector<std::string> cd_order;
    std::optional<Window> measured;  ///< If there is a transient.
    bool is_map = false;
    /// A second run for the average would begin the schedules and the random draws anew, so one run does it all.
    bool is_one_run = false;
    std::vector<std::string> set_by_events;  ///< Parameters.
};

/// It belongs to one thread at a time, and `shared` must outlive it.
class LyapunovRun {
public:
    LyapunovRun(const LyapunovModel& shared, const Options& options);

    Spectrum run(const std::map<std::string, double>& set);

private:
    Spectrum average(const std::map<std::string, double>& set);
    [[nodiscard]] bool is_out_of_time() const;
    void follow(Integrator& integrator, const std::optional<Window>& until = {});
    bool orthonormalise(std::span<const double> state);
    void start_vectors(std::span<const double> state);

    const LyapunovModel* shared_;
    double timeout_;
    std::chrono::steady_clock::time_point began_;
    std::optional<Integrator> transient_;
    Integrator measured_;
    std::vector<double> state_;    // The states, then vector after vector.
    std::vector<double> lengths_;  // What orthonormalise() divided each vector by.
    std::vector<double> growth_;   // The sums of their logarithms.
};

/// `lambda1`, `lambda2`, …
std::vector<std::string> exponent_names(std::size_t count);

}  // namespace odec::detail
