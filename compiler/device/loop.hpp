// The whole life of one run on a device, as the blocks of a loop.
#pragma once

#include "compiler/device/task.hpp"

namespace odec::compiler::device {

/// A launch must have more passes than this, or a step whose equation is hard might never end.
inline constexpr double max_repeats = 12;

/// Its variables are those of device/variables.hpp, and it reads a step's draws from Space::Extra.
struct Loop {
    Graph graph;
    Stage stage;                ///< It goes on while the run is in this one.
    std::vector<Block> start;   ///< These run once in each launch.
    std::vector<Block> passes;  ///< Each pass takes a step, or deals with one piece of it.
    std::uint32_t stops = 0;    ///< The native that reads the list of stops, number by number.
    std::size_t variables = 0;
    std::size_t row_width = 0;
    std::size_t rows_in_a_pass = 0;  ///< At most.
    int evaluations = 0;             ///< Of f in a step, unless a FixedScheme takes it.
    int jacobians = 0;
    int dense_degree = -1;  ///< Of the polynomial that gives the rows between two steps, if there is one.
};

/// Throws odec::Error if it would be too large.
Loop run_loop(const Task& task, Stage stage);

}  // namespace odec::compiler::device
