// Runs one compiled form of a study's model through a course, and reads the observables.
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
    bool is_one_sided = false;  ///< As in a runtime::Problem, for any of the runs.
    std::int64_t most_steps = 0;
    std::multimap<std::size_t, std::string> warnings;  ///< By course.
};

/// The model has no answer at these values.
struct Failure {
    std::string message;
};

/// The runs for one prediction, which may end in any order.
struct Trial {
    const std::vector<Course>& courses;
    const Vector& values;
    Prediction& prediction;
    std::vector<Vector> equilibria;  ///< For each pre-equilibration, in concentrations. Empty until found.
    std::optional<std::pair<std::size_t, std::string>> failure;  ///< Of the first course that has one.

    void fail(std::size_t course, const std::string& message) {
        if (!failure || course < failure->first) failure = {course, message};
    }
    void require_success() const {
        if (failure) throw Failure{failure->second};
    }
};

/// It goes from dose to dose in *legs*. It only opens its driver for each, so that the caller may put that in a lane.
class Runner {
public:
    Runner(const CompiledStudy& compiled, const Variant& variant, runtime::Limits limits);

    [[nodiscard]] runtime::Driver& driver() { return driver_; }
    /// The course's points begin at that place in the trial's prediction.
    void take_on(Trial& trial, std::size_t course, std::size_t first_point);
    /// Opens the next leg, once the driver has closed the last. False if the course is done, or has failed.
    bool go_on();
    void abandon();
    [[nodiscard]] std::int64_t steps_so_far() const { return steps_so_far_; }

    /// Throws odec::Error if a run from these values cannot reach a point's time.
    void check_times(const Vector& values);
    /// The time at which a course starts.
    double start_of(const Course& course, const Vector& values);

private:
    void prepare(const Condition& condition, const Vector& values);
    void begin(double end);
    void settle(const Condition& condition, double span);
    void require_success(const Condition& condition);
    const Vector& equilibrium(std::size_t preequilibration);
    void take_over(const Course& course, const Vector& settled);
    enum class Measure : std::uint8_t { Amounts, Concentrations };
    Vector converted(Vector state, Measure to, double time, const Vector& amounts);
    Vector size_with_tangents(const Compartment& compartment, double time, const Vector& amounts);
    const Reading& evaluate(std::size_t observable, double time, const double* x);
    [[nodiscard]] const Course& course() const { return trial_->courses[course_]; }
    void begin_course();
    void open_leg();
    bool end_leg();
    void read_points_at(double time, std::span<const double> row);
    void read(const Point& point, std::span<const double> row, std::size_t index);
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
    Vector results_, scratch_, changes_;
    std::int64_t steps_so_far_ = 0;

    // The present course.
    Trial* trial_ = nullptr;
    std::size_t course_ = 0;
    std::size_t first_point_ = 0;
    bool has_begun_ = false;
    double end_ = 0;
    std::size_t next_point_ = 0;
    std::size_t points_in_legs_ = 0;  // Those before the next dose, less any of the steady state.
    std::size_t next_dose_ = 0;
    RowCallback on_row_;
};

}  // namespace odec::fit
