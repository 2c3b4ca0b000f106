// Runs one compiled form of a study's model through its courses, and reads the observables.
#pragma once

#include "analysis/fit/compiled_study.hpp"
#include "api/resolve.hpp"
#include "runtime/driver/driver.hpp"

namespace odec::fit {

/// What the model says of each point, course after course.
struct Prediction {
    Vector values, sigmas;
    /// For each point, derivatives by the columns of its block, in a row of Blocks::width. The
    /// second is empty unless a sigma is estimated.
    Vector value_slopes, sigma_slopes;
    bool is_by_differences = false;
};

/// The model has no answer at these values.
struct Failure {
    std::string message;
};

/// It belongs to one thread at a time.
class Runner {
public:
    Runner(const CompiledStudy& compiled, const Variant& variant, runtime::Limits limits);

    /// Fills in the slopes if the variant has them. Throws Failure.
    void predict(const Vector& values, Prediction& prediction);
    /// The same for courses of the caller's own.
    void predict(const std::vector<Course>& courses, const Vector& values, Prediction& prediction);
    /// Throws odec::Error if a run from these values cannot reach a point's time.
    void check_times(const Vector& values);
    /// The time at which a course starts.
    double start_of(const Course& course, const Vector& values);

    /// Of the last prediction.
    [[nodiscard]] bool is_one_sided() const { return is_one_sided_; }
    [[nodiscard]] std::int64_t most_steps() const { return most_steps_; }
    [[nodiscard]] const std::vector<std::string>& warnings() const { return warnings_; }

private:
    void prepare(const Condition& condition, const Vector& values);
    void begin(double end);
    void settle(const Condition& condition, double span);
    void require_success(const Condition& condition);
    const Vector& equilibrium(std::size_t preequilibration, const Vector& values);
    void take_over(const Course& course, const Vector& settled);
    enum class Measure : std::uint8_t { Amounts, Concentrations };
    Vector converted(Vector state, Measure to, double time, const Vector& amounts);
    Vector size_with_tangents(const Compartment& compartment, double time, const Vector& amounts);
    const Reading& evaluate(std::size_t observable, double time, const double* x);
    void run(const Course& course, const Vector& values, std::size_t first, Prediction& prediction);
    void run_with_doses(const Course& course, const Vector& values, std::size_t first, Prediction& prediction);
    void read(const Point& point, std::span<const double> row, const Vector& values, std::size_t index,
              Prediction& prediction);
    void add_slopes(const Point& point, std::size_t of, const double* x, double* slopes);

    const CompiledStudy& compiled_;
    const Study& study_;
    const Variant& variant_;
    const detail::Program& program_;
    runtime::Driver driver_;
    std::size_t states_;
    double longest_time_ = -infinity;
    std::vector<std::optional<std::size_t>> column_of_;  // For each parameter, its place in Variant::parameters.

    std::vector<detail::Setting> settings_;
    detail::Start start_;
    Rows rows_ = Rows::at({});
    std::vector<std::optional<std::size_t>> unknown_of_;  // For each of Variant::parameters, in the present run.
    std::vector<Vector> equilibria_;                      // In concentrations. Empty until found.
    Vector results_, scratch_, changes_;
    bool is_one_sided_ = false;
    std::int64_t most_steps_ = 0;
    std::vector<std::string> warnings_;
};

}  // namespace odec::fit
