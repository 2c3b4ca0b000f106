// The phase plane of a model with two states.
#pragma once

#include <string>
#include <vector>

#include "odec/steady.hpp"

namespace odec {

struct PlaneOptions {
    std::string x;  ///< The state that runs across.
    std::string y;
    Box box;  ///< A state that it leaves out gets bounds that suit the picture.
};

struct PlaneCurve {
    /// `x-nullcline`, `y-nullcline`, `stable-manifold`, `unstable-manifold`, `stable-cycle`, `unstable-cycle` or `run`.
    std::string kind;
    std::vector<double> x;  ///< But for a nullcline, the points are in the order of time.
    std::vector<double> y;
};

/// The rates at a point.
struct PlaneArrow {
    double x = 0;
    double y = 0;
    double dx = 0;
    double dy = 0;
};

/// The rows are the equilibria, with the columns of steady().
struct PhasePlane : Solution {
    std::vector<std::string>
        kinds;   ///< For each row: `node`, `focus`, `saddle`, `centre`, or nothing if it is degenerate.
    Interval x;  ///< The part of the plane that is shown.
    Interval y;
    std::vector<PlaneCurve> curves;  ///< Each is connected. They may reach out of that part.
    std::vector<PlaneArrow> field;
};

/// The options' method and span are those of the run. Throws odec::Error for a model with other states than the two,
/// for a map, and as steady() does.
ODEC_API PhasePlane phase_plane(const Model& model, const PlaneOptions& request, const Options& options = {});

}  // namespace odec
