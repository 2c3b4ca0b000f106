// The routine loop of LIL, BDF, ESIMM or TDHLM under error control, as its own builder gives it, on the variables of a
// device. The driver has started the engine, and takes the run back wherever that would restart.
#pragma once

#include "compiler/device/variables.hpp"
#include "runtime/contract/controlled_loop.hpp"

namespace odec::compiler::device {

class Multistep {
public:
    /// Throws odec::Error if the loop is too large.
    explicit Multistep(Variables& v);

    /// These two add blocks. The first tries a step of that length, and may be repeated until the second has accepted
    /// it.
    void attempt(const std::function<Traced()>& length);
    void accept(const Traced& condition);

    /// Of the last attempt.
    [[nodiscard]] const runtime::LoopStatus<Traced>& status() const {
        return *reinterpret_cast<const runtime::LoopStatus<Traced>*>(status_.data());
    }
    /// x at even places of it, from the first after its start to its end. They fix its dense output.
    [[nodiscard]] std::vector<TracedVector> samples() const;
    /// Of f in a step.
    [[nodiscard]] int evaluations() const;

private:
    [[nodiscard]] TracedVector read(const Nodes& values) const;
    [[nodiscard]] Traced& variable(Space space, std::size_t index) const;
    void add(const Block& block, const Traced& condition);

    Variables& v_;
    TracedVector& status_;
    Routine routine_;
    std::span<const Block> attempting_, accepting_;
};

}  // namespace odec::compiler::device
