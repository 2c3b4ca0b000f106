// Events that change nothing of a run, and only report where a column peaks or crosses a level.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>

#include "compiler/model/model.hpp"
#include "odec/odec.hpp"

namespace odec::detail {

struct Mark {
    enum class Kind : std::uint8_t { Peak, Trough, Rise, Fall, Crossing };

    Kind kind = Kind::Peak;
    std::size_t column = 0;
    compiler::NodeId level = compiler::Graph::zero;

    bool operator==(const Mark&) const = default;
};

/// That of a state or an output. Throws odec::Error.
std::size_t watched_column(const Model& model, const std::string& name);
compiler::NodeId column_formula(compiler::CheckedModel& model, std::size_t column);
/// Adds its event after all others. Rising and falling are meant as time increases. Throws odec::Error.
void add_mark(compiler::CheckedModel& model, const Mark& mark, bool backward);

}  // namespace odec::detail
