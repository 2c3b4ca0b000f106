// What a sweep says on standard error about its runs.
#pragma once

#include <cstddef>
#include <set>
#include <string>
#include <vector>

#include "odec/sweep.hpp"

namespace odec::cli {

class Tally {
public:
    explicit Tally(std::vector<std::string> varied) : varied_(std::move(varied)) {}

    /// Adds up the work, and keeps the first few failures and warnings.
    void add(const SweepRun& run);
    /// Prints those.
    void report() const;

    [[nodiscard]] const Stats& stats() const { return stats_; }

private:
    void note(const SweepRun& run, const std::string& what);

    std::vector<std::string> varied_;
    std::vector<std::string> notes_;
    std::set<std::string> warnings_;
    std::size_t failures_ = 0;
    Stats stats_;
};

}  // namespace odec::cli
