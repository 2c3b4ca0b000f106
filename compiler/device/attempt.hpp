// One step of a run's method, from the builder of that method's kernel, on the variables of a device.
#pragma once

#include "compiler/device/multistep.hpp"

namespace odec::compiler::device {

/// In Newton's form, as a runtime::Segment is.
struct DenseOutput {
    std::vector<TracedVector> coefficients;
    std::vector<double> nodes;  ///< Those that are left out are 0.
    Traced scale = 1;           ///< Its variable is the fraction of the step times this.

    [[nodiscard]] TracedVector at(Traced fraction) const { return expand(fraction)[0]; }
    /// As in a Point, for a step of that length.
    [[nodiscard]] TracedVector derivatives_at(Traced fraction, Traced length) const;
    [[nodiscard]] int degree() const { return static_cast<int>(coefficients.size()) - 1; }

private:
    /// The first three terms of its Taylor series there.
    [[nodiscard]] std::array<TracedVector, 3> expand(Traced fraction) const;
};

/// Its values hold for as long as the run's point, step, parameters and modes stay as they are.
struct Attempt {
    Traced length;
    TracedVector window;    ///< After it.
    DenseOutput dense;      ///< None for a map or noise.
    Traced passes = 1;      ///< Its error test, or at a fixed step whether its equations are solved.
    Traced is_trusted = 1;  ///< By the checks beside that. If not, it is too long.
    Traced next_step;       ///< Under error control, whether it passes or not.
    Traced error;           ///< In tolerances, if the method has an estimate.
    Traced is_strained;     ///< By what the driver has a remedy for, such as a state far below its atol.
    Traced loses_a_state;   ///< Single precision cannot follow one as far as the driver would.
    TracedVector iterate;   ///< Where Newton's method should be taken up again, if a fixed step does not pass.
    Traced may_repeat;      ///< It may while it stays near the predictor. Further off lie the equation's other roots.
    bool may_hide_modes = false;
    int evaluations = 0;  ///< Of f.
};

/// For Newton's method in a fixed step, in place of the predictor.
struct Guess {
    Traced is_given;
    TracedVector x;
};

/// The rates of all the states, in the model's own variables.
Nodes all_rates(Variables& v);
/// For an error-controlled method that does not find its own.
Traced next_length(const Variables& v, Traced room);
/// Under error control it is no longer than `room`. A Multistep has made it already. Throws odec::Error if it is too
/// large to write out.
Attempt attempt_step(Variables& v, runtime::Family family, Traced room, const Guess& guess, const Multistep* multistep);

}  // namespace odec::compiler::device
