// The loop over routine steps, for engines whose step is so cheap that a return to the stepper would show.
#pragma once

#include "runtime/engines/engine.hpp"

namespace odec::runtime {

/// `Derived::try_step(t, h)` is attempt() as an always-inline function, and leaves its states readable to a whole quad.
template <class Derived>
class LoopingEngine : public Engine {
public:
    Verdict attempt(double t, double& h) final {
        RoutineRun none{.time = {t}};
        return attempt_routinely(none, h);
    }
    Verdict attempt_routinely(RoutineRun& run, double& h) final {
        return dispatch<loop>(static_cast<Derived*>(this), &run, &h);
    }

private:
    LoopingEngine() = default;
    friend Derived;

    [[gnu::always_inline]] static bool has_routine_sizes(const RoutineRun& run, const double* x) {
        QuadBits is_outside{};
        for (std::size_t i = 0; i < run.most_sizes.size(); i += 4) {
            const Quad size = magnitude(quad_at(x + i));
            is_outside |= is_straying<Quad>(size, quad_at(&run.least_sizes[i]), quad_at(&run.most_sizes[i]));
        }
        return ((is_outside[0] | is_outside[1]) | (is_outside[2] | is_outside[3])) == 0;
    }

    [[gnu::always_inline]] static Verdict loop(Derived* engine, RoutineRun* run, double* step) {
        for (;;) {
            const double h = *step;
            const Verdict verdict = engine->try_step(run->time.high, h);
            const Time end = run->time.plus(h);
            const double next = engine->proposal();
            // Nearer the limit, the stepper evens out the last steps.
            const bool goes_on = verdict == Verdict::Accepted &&
                                 is_routine(run->bounds, run->steps_taken + 1, h, end.high) &&
                                 2 * next <= std::abs(end.until(run->limit));
            if (!goes_on || !has_routine_sizes(*run, engine->state())) return verdict;
            run->time = end;
            run->steps_taken += 1;
            *step = std::copysign(next, h);
        }
    }
};

}  // namespace odec::runtime
