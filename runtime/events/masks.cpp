#include "runtime/events/masks.hpp"

namespace odec::runtime {
namespace {

using Role = Switches::Role;

// A try costs much beside the rest of an instant, and most fail. Up to so many are then left out, a different number
// each time, lest every try fall on the same switch of a cycle. Among many switches, as many again are.
constexpr int tries_left_out = 31;

}  // namespace

Masks::Masks(Problem& problem, Switches& switches, State& state)
    : problem_(problem), switches_(switches), unknown_(switches.size()), state_(state) {}

void Masks::reset() {
    state_.masked.clear();
    state_.has_crossed.assign(switches_.size(), false);
    state_.failures = 0;
    state_.tries_to_skip = switches_.are_many() ? tries_left_out : 0;
}

bool Masks::may_mask(std::size_t i) const {
    return !problem_.info.is_sampled() && i < switches_.size() && switches_.role(i) != Role::Held &&
           switches_.about(i).kind != Switch::Kind::Pin;
}

/// If so, `unknown_` marks them, and the switches whose functions they feed.
bool Masks::try_masking(const double* x, std::span<const std::size_t> some, std::span<const std::size_t> more) {
    std::ranges::fill(unknown_, 0.0);
    for (const std::size_t i : some) unknown_[i] = 1;
    for (const std::size_t i : more) unknown_[i] = 1;
    const MasksLayout layout(problem_.size, switches_.size(), switches_.g.size());
    results_.resize(layout.size(Array::Result));
    Kernel& kernel = problem_.kernel(KernelKind::Masks);
    for (bool has_grown = true; std::exchange(has_grown, false);) {
        kernel(nullptr, x, unknown_.data(), results_.data());
        if (results_[layout.in_model.offset] != 0) return false;
        for (std::size_t i = 0; i < layout.functions; ++i) {
            const bool is_surface = i >= switches_.size();
            if (results_[layout.in_function[i].offset] == 0 || (is_surface && switches_.scanned[i].low != 0)) continue;
            if (!may_mask(i)) return false;
            has_grown = has_grown || unknown_[i] == 0;
            unknown_[i] = 1;
        }
    }
    return true;
}

void Masks::update(const double* x, std::span<const std::size_t> crossed) {
    candidates_.clear();
    for (const std::size_t i : crossed) {
        // One that crosses only once would not repay compiling the kernel.
        if (state_.has_crossed[i] && may_mask(i)) candidates_.push_back(i);
        state_.has_crossed[i] = true;
    }
    if (!candidates_.empty() && state_.tries_to_skip > 0) {
        --state_.tries_to_skip;
        candidates_.clear();
    }
    std::erase_if(state_.masked, [&](std::size_t i) { return !may_mask(i); });
    const bool has_old = !state_.masked.empty();
    const bool has_new = !candidates_.empty();
    const bool holds = (has_old && has_new && try_masking(x, state_.masked, candidates_)) ||
                       (has_old && try_masking(x, state_.masked, {})) || (has_new && try_masking(x, {}, candidates_));
    for (const std::size_t i : state_.masked) switches_.set_role(i, Role::Watched);
    state_.masked.clear();
    for (std::size_t i = 0; holds && i < unknown_.size(); ++i) {
        if (unknown_[i] == 0) continue;
        state_.masked.push_back(i);
        switches_.set_role(i, Role::Masked);
    }
    if (has_new && switches_.role(candidates_.front()) != Role::Masked)
        state_.tries_to_skip = (switches_.are_many() ? tries_left_out : 0) + state_.failures++ % tries_left_out;
}

void Masks::refresh() {
    for (const std::size_t i : state_.masked) {
        if (switches_.is_outside(i)) switches_.update(i, nullptr);
    }
}

}  // namespace odec::runtime
