// The loop over routine steps, which spares them the return to the stepper.
#pragma once

#include "runtime/engines/engine.hpp"

namespace odec::runtime {

/// `Derived::try_step(t, h)` is one attempt, and leaves its candidate readable to a whole quad. If there is a
/// `try_generated_steps(run, sizes)`, that may take over after any accepted step. It gives the last attempt, or
/// nothing if try_step() is to make that.
template <class Derived>
class LoopingEngine : public Engine {
public:
    Attempt attempt(RoutineRun<double>& run, RoutineSizes sizes, const ResolutionTest& resolves) final {
        return dispatch<loop>(static_cast<Derived*>(this), &run, sizes, &resolves);
    }

private:
    LoopingEngine(std::string_view name, const ModelInfo& info) : Engine(name, info) {}
    friend Derived;

    [[gnu::always_inline]] static bool has_routine_sizes(const double* x, RoutineSizes sizes, std::size_t n) {
        QuadBits holds = ~QuadBits{};
        for (std::size_t i = 0; i < n; i += 4)
            holds &= ~(straying<Quad>(quad_at(x + i), quad_at(sizes.least + i), quad_at(sizes.most + i)) > 0);
        return ((holds[0] & holds[1]) & (holds[2] & holds[3])) != 0;
    }

    [[gnu::always_inline]] static Attempt loop(Derived* engine, RoutineRun<double>* run, RoutineSizes sizes,
                                               const ResolutionTest* resolves) {
        // A step that follows a routine one is well short of the limit, unless the engine finds its own.
        for (bool may_land = lands(*run);; engine->accept()) {
            if constexpr (requires { engine->try_generated_steps(*run, sizes); }) {
                if (engine->has_accepted_step() && !may_land) {
                    if (const std::optional<Attempt> last = engine->try_generated_steps(*run, sizes)) return *last;
                }
            }
            const double asked = run->step;
            const Attempt result = engine->try_step(may_land ? engine->start_time(*run) : run->time.high, run->step);
            if (result != Attempt::Passed) return result;
            const double next = std::min(engine->proposal(), run->max_step);
            // An engine that finds its own step is asked for all that remains.
            may_land = next == infinity;
            const bool is_routine = may_land ? run->step != asked && run->is_routine(0) : run->is_routine(next);
            if (!is_routine || !has_routine_sizes(engine->candidate(), sizes, engine->info_.states)) return result;
            if (!engine->is_plainly_resolved() && !(*resolves)(*run)) return result;
            run->go_on(next);
            if (may_land) run->step = run->time.until(run->limit);
        }
    }
};

}  // namespace odec::runtime
