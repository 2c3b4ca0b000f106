// Finds one cycle from a run: the one that it approaches, or one of a given period that it passes.
#pragma once

#include "analysis/cycles/collocation.hpp"
#include "analysis/cycles/path.hpp"

namespace odec::cycles {

/// A cycle with the equations that it solves, from which its branch can be followed.
struct Solved {
    std::unique_ptr<Collocation> equations;
    Point point;

    [[nodiscard]] Orbit orbit() const { return {equations->mesh(), point.u}; }
};

struct Effort {
    double tolerance = 1e-6;
    std::int64_t most_steps = 100'000;  ///< Of the run.
    double skip = 0;
    bool backward = false;
};

struct Finding {
    std::optional<Solved> cycle;
    std::string remark;  ///< Why there is none, or else a warning.
};

/// The model's own initial values, and for a forced one the time.
Vector start_of(const Field& field, double p);

/// The cycle that a run from `start` approaches.
Finding approach(Field& field, double p, const Vector& start, const Effort& effort);
/// A cycle of about this period, stable or not, from the first turns of the run that nearly close.
Finding pass_by(Field& field, double p, const Vector& start, double period, const Effort& effort);
/// From one turn that nearly closes. If that goes round a cycle several times, it gives the cycle.
std::optional<Solved> solve_turn(Field& field, double p, Path turn, const Vector& sizes, double tolerance);

/// From the first of so many equal parts of an orbit.
std::optional<Solved> solve_part(Field& field, const Orbit& orbit, double p, int parts, double tolerance);

/// Whether a multiplier is 1 as far as can be told, so that the cycle may be one of a family.
bool is_neutral(const Stability& stability);

}  // namespace odec::cycles
