// The switching functions at the present point, and the mode and the range of each.
#pragma once

#include "runtime/events/ranges.hpp"
#include "runtime/problem/tolerance.hpp"
#include "runtime/stepping/restart_policy.hpp"

namespace odec::runtime {

/// The value of g at which a mode changes is its level: 0, for a floor any whole number, or for a piece any knot. A
/// side is −1 below the level, +1 above it, and 0 on it.
class Switches {
public:
    enum class Role : std::uint8_t {
        Watched,
        Masked,  ///< Nothing depends on it at present, so its crossings are not looked for.
        Held,    ///< The solution slides along it.
    };

    /// Why a range reaches past its level.
    enum class Band : std::uint8_t {
        Rounding,
        Bounce,
        Noise,  ///< An event has put g on its level, and nothing but errors moves it.
        Dead,   ///< Kept until the next crossing. The others end once g is well clear of them.
    };

    struct Widened {
        std::size_t index;
        double width;
        Band band;
    };

    struct State {
        Vector g;
        Ranges ranges{0}, scanned{0}, awaited{0};
        List<Role> roles;
        List<Widened> widened;
        double direction = 1;
    };

    Switches(Problem& problem, const Tolerance& tolerance, State& state);

    /// Every mode is then out of date.
    void reset();

    [[nodiscard]] std::size_t size() const { return state_.ranges.size(); }
    [[nodiscard]] bool are_many() const { return size() >= many_switches; }
    [[nodiscard]] const Switch& about(std::size_t i) const { return problem_.info.switches[i]; }
    [[nodiscard]] double mode(std::size_t i) const { return problem_.modes[i]; }
    [[nodiscard]] Range range(std::size_t i) const { return state_.ranges[i]; }
    [[nodiscard]] Role role(std::size_t i) const { return state_.roles[i]; }
    [[nodiscard]] bool is_outside(std::size_t i) const { return state_.ranges[i].excludes(g[i]); }
    /// It looks only at the switches that are scanned.
    [[nodiscard]] bool is_any_outside(const Vector& values) const {
        return is_any(values.size(), IsOutside{scanned.view(), values.data()});
    }
    /// is_outside() as a test for a search.
    [[nodiscard]] IsOutside outside() const { return {state_.ranges.view(), g.data()}; }
    [[nodiscard]] bool has_band(std::size_t i, Band band) const;
    [[nodiscard]] double nearest_level(std::size_t i, double value) const;
    [[nodiscard]] double mode_at(std::size_t i, double value) const;
    [[nodiscard]] double mode_beside(std::size_t i, double level, int side) const;

    void set_role(std::size_t i, Role role);
    /// Its modes on the two sides of the surface that holds it.
    void set_sides(std::size_t i, double below, double above);
    /// The mode that g calls for. A pin may set its state to 0.
    void update(std::size_t i, double* x);
    /// The mode of that side, with a range that holds g and `margin` more, on whichever side g is.
    void take_side(std::size_t i, double level, int side, double margin, Band band = Band::Rounding);
    /// The mode alone, and not its range.
    void set_mode(std::size_t i, double mode);
    /// Writes the modes that x calls for into the problem, but for those that `is_kept`. The caller must put them back.
    void imagine_modes(double t, const double* x, const std::function<bool(std::size_t)>& is_kept);
    void mark_modes();
    /// Ask only about a switch that has changed.
    [[nodiscard]] double marked_mode(std::size_t i) const { return marked_modes_[i]; }
    /// The switches whose modes are not as they were when marked, in order.
    void list_changed(List<std::size_t>& changed) const;
    /// The past has a new kink, which ends its last stretch.
    void follow_past();
    /// Call this after each step.
    void narrow_bands();
    [[nodiscard]] bool has_bands_to_narrow() const {
        return std::ranges::any_of(state_.widened, [](const Widened& one) { return one.band != Band::Dead; });
    }

    /// Moves on to the problem's regime, which has one more function for each of its surfaces.
    void follow_regime(std::size_t surfaces);
    /// That is enough if the state is already that of the regime.
    void load_kernel() {
        kernel_ = &problem_.kernel(KernelKind::Switches);
        uses_of_gains_ = 0;
    }
    void evaluate(double t, const double* x) { evaluate(t, x, g); }
    void evaluate(double t, const double* x, Vector& values) { (*kernel_)(t, x, values.data()); }

    /// The derivatives of the functions in a direction.
    void find_slopes(double t, const double* x, double t_change, const double* x_change, double* slopes);
    void find_slopes(double t, const double* x, double t_change, const double* x_change, Vector& slopes) {
        slopes.resize(size());
        find_slopes(t, x, t_change, x_change, slopes.data());
    }
    /// The same along the solution, as the run goes on. Each of the next three lasts until its next call.
    const Vector& find_drifts(double t, const double* x);
    /// How far the rounding of t and x may move each function.
    const Vector& find_roundings(double t, const double* x);
    /// A quick test of whether a change in g is far more than that. False if in doubt.
    bool dwarfs_rounding(std::size_t i, double t, const double* x, double change);
    /// How far the tolerance of the states may.
    const Vector& find_uncertainties(double t, const double* x);
    /// Whether errors within the tolerance could turn that drift of function i round.
    bool is_noise(double drift, std::size_t i, double t, const double* x);
    /// Component k of one of two directions that have no relation to the model. Component 0 is for t.
    [[nodiscard]] double probe(std::size_t which, std::size_t k) const { return probes_[which][k]; }

    Vector& g;
    /// What the scanner watches: the whole line for a switch that is timed or masked.
    Ranges& scanned;
    /// These serve the breakpoints. Each is the whole line unless a switch is timed and watched.
    Ranges& awaited;
    double& direction;

private:
    [[nodiscard]] Range range_at(std::size_t i, double value) const;
    [[nodiscard]] double knot(std::size_t i, double piece) const;
    [[nodiscard]] double piece_at(std::size_t i, double value) const;
    void set(std::size_t i, double mode, Range range);
    template <class Size>
    void find_spreads(double t, const double* x, double t_size, Size size_of_state, Vector& spreads);

    Problem& problem_;
    const Tolerance& tolerance_;
    Kernel* kernel_;
    Kernel* slopes_ = nullptr;
    State& state_;
    List<std::size_t> touched_;  // These have changed since the modes were marked.
    Vector marked_modes_;        // It is NaN for all the others.
    std::array<Vector, 2> probes_;
    Vector real_modes_, imagined_g_;
    Vector change_, part_, drifts_, roundings_, uncertainties_;
    Vector nudged_;
    Vector gains_;  // Of each function, for a change of 1 in t and in every state.
    int uses_of_gains_ = 0;
};

inline int sign_of(double value) { return static_cast<int>(value > 0) - static_cast<int>(value < 0); }

/// A function that is at its level at the present instant.
struct Crossing {
    std::size_t index;
    double level;
    int side;      ///< The one that it went to; 0 if it was put on the level by the jump of another switch.
    double blur;   ///< What it changes by over the few roundings of time that bracket the crossing. NaN at a pole.
    double reach;  ///< Within this of the level, it has not moved since.
};

}  // namespace odec::runtime
