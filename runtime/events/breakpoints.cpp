#include "runtime/events/breakpoints.hpp"

#include <tuple>

#include "runtime/numerics/vectors.hpp"

namespace odec::runtime {

auto Breakpoints::is_later() const {
    return [direction = direction_](const Breakpoint& a, const Breakpoint& b) {
        return std::tuple(direction * a.time, a.is_just_after, a.source, a.index) >
               std::tuple(direction * b.time, b.is_just_after, b.source, b.index);
    };
}

void Breakpoints::reset(double direction) {
    heap_.clear();
    direction_ = direction;
}

void Breakpoints::push(const Breakpoint& breakpoint) {
    heap_.push_back(breakpoint);
    std::ranges::push_heap(heap_, is_later());
}

void Breakpoints::withdraw(Breakpoint::Source source) {
    std::erase_if(heap_, [source](const Breakpoint& breakpoint) { return breakpoint.source == source; });
    std::ranges::make_heap(heap_, is_later());
}

Breakpoint Breakpoints::pop() {
    std::ranges::pop_heap(heap_, is_later());
    const Breakpoint nearest = heap_.back();
    heap_.pop_back();
    return nearest;
}

bool Breakpoints::is_reached(double t) const {
    return !empty() && (next().time == t ? !next().is_just_after : direction_ * (next().time - t) < 0);
}

bool Breakpoints::is_imminent(double t) const { return !empty() && direction_ * (next().time - t) <= slack(t); }

double Breakpoints::slack(double t) { return 4 * epsilon * std::abs(t); }

}  // namespace odec::runtime
