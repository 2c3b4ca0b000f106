// PEtab's table of parameters.
#pragma once

#include "analysis/fit/petab/table.hpp"
#include "analysis/fit/study.hpp"

namespace odec::fit::petab {

struct Parameters {
    /// `set` replaces nominal values. Throws odec::Error.
    Parameters(const std::vector<Row>& rows, const std::map<std::string, double>& set);

    std::vector<Unknown> unknowns;
    std::map<std::string, Term> terms;  ///< By id, estimated or not.
};

/// A column of lin, log or log10.
Scale scale_under(const Row& row, const std::string& column);

}  // namespace odec::fit::petab
