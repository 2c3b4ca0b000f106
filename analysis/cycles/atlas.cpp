#include "analysis/cycles/atlas.hpp"

#include <fmt/format.h>

#include "analysis/cycles/follower.hpp"

namespace odec::cycles {

void Atlas::chart(const std::vector<Point>& hopf_points, std::optional<Solved> seed) {
    marks = {field.inputs.range.from, field.inputs.range.to};
    if (seed) marks.push_back(seed->orbit().p());
    for (const Point& hopf : hopf_points) forks.push_back(fork_at_hopf(*rest, hopf));
    follow_forks();
    if (seed) add_through(std::move(*seed), 0);
    follow_forks();
    if (too_deep_.empty()) return;
    warn(fmt::format("the cycle that doubles at {} is not followed{}, since the limit of doublings is {}",
                     field.inputs.place(too_deep_[0]),
                     too_deep_.size() > 1 ? fmt::format(", nor are {} more", too_deep_.size() - 1) : "",
                     plan.doublings));
}

void Atlas::warn(std::string warning) {
    if (std::ranges::count(warnings, warning) == 0) warnings.push_back(std::move(warning));
}

bool Atlas::has_room() {
    constexpr std::size_t most_branches = 50;
    if (branches.size() < most_branches) return true;
    warn(fmt::format("the search ends after {} branches; a narrower range has fewer", most_branches));
    return false;
}

void Atlas::follow_forks() {
    for (; forks_done_ < forks.size(); ++forks_done_) {
        Fork& fork = forks[forks_done_];
        if (!field.inputs.range.contains(fork.row.p)) continue;
        if (fork.row.kind == "branch") {
            for (const double sense : {1, -1}) add_from(fork, sense);
        } else if (fork.doublings > 1 && fork.row.stability.growing() > 0) {
            // A cascade of unstable cycles may fork without end, and no run shows it.
            continue;
        } else if (fork.taken.empty() && fork.doublings > plan.doublings) {
            too_deep_.push_back(fork.row.p);
        } else if (fork.taken.empty()) {
            add_from(fork, 1);
        }
    }
}

void Atlas::add_from(Fork& fork, double sense) {
    constexpr double same_way = 0.9;
    if (!has_room()) return;
    Finding found = leave(field, fork, sense, plan.effort.tolerance);
    if (!found.cycle) {
        return warn(fmt::format("the cycles that begin at the {} point at {} are not followed: {}",
                                fork.row.kind == "hopf" ? "Hopf" : fork.row.kind, field.inputs.place(fork.row.p),
                                found.remark));
    }
    const Summary first = summarise(field, found.cycle->equations->mesh(), found.cycle->point);
    const auto way_to = [&](const Summary& near) {
        return fork.row.offset_from(near, field.formulas().states).normalized().eval();
    };
    if (std::ranges::any_of(fork.taken,
                            [&](const Summary& near) { return way_to(near).dot(way_to(first)) > same_way; }))
        return;
    fork.taken.push_back(first);
    BranchRows& rows = branches.emplace_back(1, fork.row);
    if (field.inputs.range.contains(first.p)) rows.push_back(first);
    Follower(*this, std::move(*found.cycle), fork.doublings, rows).follow();
}

void Atlas::add_through(Solved cycle, std::size_t doublings) {
    const Summary start = summarise(field, cycle.equations->mesh(), cycle.point);
    const auto is_start = [&](const Summary& row) { return are_same(row, start, field.formulas().states); };
    if (std::ranges::any_of(branches, [&](const BranchRows& rows) { return std::ranges::any_of(rows, is_start); }))
        return;
    if (!has_room()) return;
    if (std::ranges::count(marks, start.p) == 0) marks.push_back(start.p);
    const equilibria::Range& range = field.inputs.range;
    cycle.point.tangent *= std::copysign(1.0, range.to - range.from);
    Solved back{std::make_unique<Collocation>(field, cycle.equations->reference(), plan.effort.tolerance), cycle.point};
    back.point.tangent *= -1;
    BranchRows& rows = branches.emplace_back(range.contains(start.p) ? 1 : 0, start);
    const bool is_closed = Follower(*this, std::move(back), doublings, rows).follow();
    std::ranges::reverse(rows);
    if (!is_closed) Follower(*this, std::move(cycle), doublings, rows).follow();
}

}  // namespace odec::cycles
