// What happens where a switch is crossed: modes change, and events fire.
#pragma once

#include <functional>
#include <span>

#include "runtime/events/scanner.hpp"

namespace odec::runtime {

using EventObserver = std::function<void(std::size_t event, double t, std::span<const double> x)>;

class Events {
public:
    struct Reaction {
        bool restarts = false;  ///< x or f has jumped.
        bool stops = false;
        double first_step = infinity;  ///< After a bounce, a longer one could miss the flight.
    };

    Events(Problem& problem, const Tolerance& tolerance, std::vector<std::string>& warnings);

    /// Sets the modes for a new run. No event fires at its start. A solution that slides along a switch will be let
    /// past it for `dwell` at a time.
    void start(double t, double* x, double dwell);
    /// The scanner has found a crossing. `before` is g on its near side.
    Reaction cross(double t, double direction, double* x, const Vector& before);
    /// The host has changed a state or a parameter.
    Reaction disturb(double t, double* x);
    /// Narrows the ranges that were widened, once g is well clear of them.
    void after_step();

    Watch watch;
    EventObserver observer;

private:
    struct Crossing {
        std::size_t index;
        double mode, low, high;  // As they were.
        double bound;
        double blur;  // How far from the bound rounding may leave g.
    };

    struct Widening {
        std::size_t index;
        double by;
        bool is_bounce;
    };

    struct Tally {
        double last_time = 0;
        double last_gap = infinity;
        int close_calls = 0;
        bool has_fired = false;
    };

    void set_mode(std::size_t i, double* x);
    void settle(double t, double* x, Reaction& reaction, bool is_continuous);
    bool fire_all(double t, double* x, Reaction& reaction, bool is_in_cascade);
    bool fire(std::size_t event, double t, double* x, bool is_in_cascade);
    void react(double t, double* x, Reaction& reaction);
    bool rearm(double t, double direction, const double* x);
    void refuse_false_impacts(double t, double direction, const double* x);
    [[noreturn]] void report_pile_up(double t, std::size_t event) const;
    void allow_sliding(double t, double direction, const double* x);
    void ignore_noise(double t, const double* x);
    double uncertainty(std::size_t i, double t, const double* x);
    void widen(std::size_t i, double by, bool is_bounce);
    [[nodiscard]] bool is_heading_back(const Crossing& crossing, double direction) const;

    Problem& problem_;
    const Tolerance& tolerance_;
    std::vector<std::string>& warnings_;
    Kernel& switches_;
    Kernel* triggers_;
    Vector conditions_, were_true_, slopes_, values_, nudged_;
    std::vector<Crossing> crossings_;
    std::vector<Widening> widened_;
    std::vector<Tally> tallies_, switch_tallies_;
    std::size_t last_fired_ = 0;
    double start_ = 0;
    double dwell_ = 0;
    int slides_ = 0;
};

}  // namespace odec::runtime
