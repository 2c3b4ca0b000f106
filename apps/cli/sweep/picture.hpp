// A picture of a sweep, gathered from the rows of its table.
#pragma once

#include "apps/cli/sweep/table.hpp"

namespace odec::cli {

class Picture {
public:
    virtual ~Picture() = default;

    virtual void add(const TableRow& row) = 0;
    /// Returns the exit code.
    [[nodiscard]] virtual int draw() = 0;
};

}  // namespace odec::cli
