// Random draws and white noise: where they may stand, and what they then mean.
#pragma once

#include "compiler/model/model.hpp"
#include "compiler/text/source.hpp"

namespace odec::compiler {

/// Each draw is a function of the run's key, of its own number and of a *tick*, which says when it is drawn anew.
class Randomness {
public:
    explicit Randomness(CheckedModel& model) : model_(model) {}

    /// A new one: within (0, 1), or of the unit normal distribution.
    NodeId draw(bool is_normal, Offset at);
    [[nodiscard]] std::size_t draws() const { return places_.size(); }
    NodeId add_noise(std::string name, Offset at);

    /// Once the model is whole, gives each draw its tick, and reports draws and noise that stand where they cannot.
    void resolve(Source& source);

private:
    NodeId key();
    void set_tick(const std::vector<NodeId*>& places, NodeId tick);
    void refuse_draws(const std::vector<NodeId*>& places, Source& source);
    void check_noise(Source& source);

    CheckedModel& model_;
    std::array<std::optional<std::uint32_t>, 2> natives_;
    std::vector<Offset> places_, noise_places_;
};

}  // namespace odec::compiler
