// Intervals from the profile likelihood: each unknown in turn is moved away and held, while the others make up for it.
#pragma once

#include "analysis/fit/covariance.hpp"
#include "analysis/fit/starts.hpp"

namespace odec::fit {

struct Profiles {
    std::vector<Profile> all;
    std::vector<std::string> warnings;
    /// If a profile has led to better values than the best, these are they, and the rest is empty.
    Vector better;
    std::size_t finder = 0;  ///< The unknown of that profile.
};

/// An end that the crew had no time for is NaN.
Profiles profiles_of(Crew& crew, const Search& search, const Covariance& covariance, double level);

}  // namespace odec::fit
