// A module of loops, whose kernel makes a range of calls to them as a table says. That keeps the model's size out of
// the code, and lets threads share the calls.
#pragma once

#include <set>

#include "compiler/codegen/routine.hpp"
#include "runtime/support/threads.hpp"

namespace odec::compiler {

/// A guess at the time that these operations take for one element of a vector.
double nanoseconds_for(std::span<const Node> steps);

/// Makes the level's calls by call(first, end), on several threads if they take long enough.
template <class Call>
void share_level(const Level& level, Call call) {
    if (level.ends.empty()) return;
    if (!is_worth_sharing(level.ends.back())) return call(level.first, level.first + level.ends.size());
    const auto call_at = [&](std::size_t time) {
        const auto after = std::ranges::lower_bound(level.ends, static_cast<double>(time));
        return level.first + static_cast<std::size_t>(after - level.ends.begin());
    };
    share_work(static_cast<std::size_t>(level.ends.back()) + 1, level.ends.back(),
               [&](std::size_t from, std::size_t to) { call(call_at(from), call_at(to)); });
}

class CallTable {
public:
    /// The calls from now on may read what those before have written.
    void begin_level();
    /// The function gets the address of a copy of `table`, and `count`.
    void add_call(std::size_t function, std::span<const std::uint32_t> table, std::size_t count, double nanoseconds);
    /// Fills in the module, its tables and its levels. Each body is that of the function with its number.
    void finish(Code& code, const std::vector<std::string>& bodies, std::set<std::string> declarations) &&;

private:
    std::vector<std::int32_t> tables_{0};  // They open with where the calls are.
    std::vector<std::int32_t> calls_;      // For each: the function, its table and its count.
    std::vector<Level> levels_;
};

}  // namespace odec::compiler
