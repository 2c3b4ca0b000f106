// Which engine `auto` starts after a restart, in a model that has many. A stretch is the run from one to the next.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>

namespace odec::runtime {

/// From this many switches on, the cost of one restart decides that of the run.
inline constexpr std::size_t many_switches = 32;

/// It sees only numbers. It keeps the choice whose stretches have lately cost least, and now and then tries the others.
class RestartPolicy {
public:
    enum Choice : std::uint8_t { Usual, FifthOrder, ThirdOrder };

    /// Of one attempt and the scan that follows it, in evaluations of f.
    static constexpr std::array<double, 3> attempt_costs{20, 9, 5};
    /// A choice stands for so many stretches, unless it is plainly losing.
    static constexpr int stretches_in_a_round = 16;

    [[nodiscard]] Choice choice() const { return choice_; }
    /// A stretch that has cost this much is left to the usual engine.
    [[nodiscard]] double budget() const { return 2 * usual_cost_; }
    void after_stretch(double cost);

private:
    Choice choice_ = Usual;
    std::array<double, 3> costs_ = attempt_costs;  // Each is for one stretch, and fades until it is measured.
    double usual_cost_ = 0;                        // It is the last that was measured.
    double spent_ = 0;
    int stretches_ = 0;
};

}  // namespace odec::runtime
