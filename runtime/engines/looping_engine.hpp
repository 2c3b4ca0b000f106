// The loop over routine steps, which spares them the return to the stepper.
#pragma once

#include "runtime/engines/generated_loop.hpp"

namespace odec::runtime {

/// `Derived::try_step(t, h)` is one attempt, and leaves its candidate readable to a whole quad.
template <class Derived>
class LoopingEngine : public Engine {
public:
    Attempt attempt(RoutineRun<double>& run, RoutineSizes sizes, const ResolutionTest& resolves) final {
        return dispatch<loop>(static_cast<Derived*>(this), &run, sizes, &resolves);
    }

protected:
    // NOLINTNEXTLINE(bugprone-crtp-constructor-accessibility): GeneratedEngine stands between it and some engines.
    LoopingEngine(std::string_view name, const ModelInfo& info) : Engine(name, info) {}

private:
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
            if constexpr (requires { engine->try_generated_steps(*run, sizes, may_land); }) {
                if (const std::optional<Attempt> last = engine->try_generated_steps(*run, sizes, may_land))
                    return *last;
            }
            const double asked = run->step;
            const Attempt result = engine->try_step(may_land ? engine->start_time(*run) : run->time.high, run->step);
            if (result != Attempt::Passed) return result;
            const double next = std::min(engine->proposal(), run->max_step);
            // An engine that finds its own step is asked for all that remains.
            may_land = next == infinity;
            const bool is_routine = may_land ? run->step != asked && run->is_routine(0) : run->is_routine(next);
            if (!is_routine || !has_routine_sizes(engine->candidate(), sizes, engine->info_.states)) return result;
            if (engine->info_.screened > 0 && !engine->is_clear()) return result;
            if (!engine->is_plainly_resolved() && !(*resolves)(*run)) return result;
            run->go_on(next);
            if (may_land) run->step = run->time.until(run->limit);
        }
    }
};

/// An engine whose `generated_loop()` takes over after any accepted step, alone or in a lane, if it
/// `is_ready_for_loop()`. `enter_loop()` fills the loop's rows. `leave_loop(status)` reads them, and gives the last
/// attempt, or nothing if try_step() is to make that.
template <class Derived>
class GeneratedEngine : public LoopingEngine<Derived> {
public:
    [[gnu::always_inline]] std::optional<Attempt> try_generated_steps(RoutineRun<double>& run, RoutineSizes sizes,
                                                                      bool may_land) {
        GeneratedLoop& generated = self().generated_loop();
        const LoopStatus<double>* last = generated.collect();
        if (last != nullptr) {
            run.step = last->run.step;
        } else if (!may_land && is_ready() && generated.takes_step()) {
            self().enter_loop();
            last = &generated.run(run, sizes);
        }
        return last != nullptr ? self().leave_loop(*last) : std::nullopt;
    }

    [[nodiscard]] Frame lane_frame(std::size_t width) final { return self().generated_loop().lane_frame(width); }
    [[nodiscard]] bool can_stay_in_lane() const final { return true; }

    bool offer(const RoutineRun<double>& run, RoutineSizes sizes, const Lane& lane) final {
        GeneratedLoop& generated = self().generated_loop();
        if (this->lands(run) || !is_ready() || !generated.suits(lane)) return false;
        self().enter_loop();
        generated.enter_lane(lane.kernel, run, sizes);
        return true;
    }

    RoutineRun<double> leave_lane(const Lane& lane) final { return self().generated_loop().leave_lane(lane.kernel); }

private:
    GeneratedEngine(std::string_view name, const ModelInfo& info) : LoopingEngine<Derived>(name, info) {}
    friend Derived;

    [[gnu::always_inline]] Derived& self() { return static_cast<Derived&>(*this); }
    [[gnu::always_inline]] bool is_ready() { return this->has_accepted_step() && self().is_ready_for_loop(); }
};

}  // namespace odec::runtime
