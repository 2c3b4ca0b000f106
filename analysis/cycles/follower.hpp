// One direction of a branch of cycles: its rows within the range, its forks, and where and why it ends.
#pragma once

#include "analysis/cycles/atlas.hpp"
#include "analysis/steady/continuation.hpp"

namespace odec::cycles {

class Follower {
public:
    /// It appends to `rows`, but not the start.
    Follower(Atlas& atlas, Solved start, std::size_t doublings, BranchRows& rows);

    /// True if the branch has come round to its start.
    bool follow();

private:
    void restart(Solved cycle);
    void take(const equilibria::Step& step);
    void pass(const equilibria::Arc& arc, Point bifurcation, bool changes_stability);
    void visit(const equilibria::Arc& arc, const Point& point);
    void add_row(Summary row);
    bool reaches_fork(const Summary& expected, const Summary& near, const Vector& u);
    void discover_fork(const Summary& expected, const Summary& near, const Vector& u);
    void watch(const equilibria::Arc& arc, const Summary& earlier);
    [[nodiscard]] bool is_homoclinic(double change, const Summary& earlier);
    void stall();
    bool hop();
    void warn(const std::string& text);
    void end(const std::string& reason);

    Atlas& atlas_;
    Field& field_;
    const equilibria::Range& range_;
    BranchRows& rows_;
    std::size_t doublings_;
    std::unique_ptr<Collocation> equations_;
    std::optional<equilibria::Continuation> continuation_;
    Summary start_, latest_;
    double share_ = 0;  // Of the present arc that has been visited.
    std::size_t steps_outside_ = 0, hops_ = 0;
    double creep_ = 0;         // How fast p changed with the log period in the last step.
    double slowing_ = 0;       // The growth of the log period since p has had all but no way to go.
    std::size_t neutral_ = 0;  // Steps in a row in which a multiplier has been 1.
    bool has_ended_ = false, is_closed_ = false;
    bool has_sought_parent_ = false, is_coarse_ = false;
};

}  // namespace odec::cycles
