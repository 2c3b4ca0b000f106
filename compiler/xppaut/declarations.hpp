// What the lines of an XPPAUT file declare. Formulas stay text, since reading them takes every name in the file.
#pragma once

#include <map>

#include "compiler/xppaut/options.hpp"

namespace odec::compiler::xppaut {

struct Declaration {
    enum class Kind {
        Parameter,
        Number,
        Derived,
        Fixed,
        Equation,
        Markov,
        Unknown,
        Noise,
        Function,
        Table,
        Special,
        Aux,
        Global,
        Constraint,
        Start,
        History,  ///< `x(0)=`, which is a Start too.
        ArrayStart
    };

    Kind kind = Kind::Fixed;
    std::string name;
    Offset at = 0;
    double value = 0;  ///< Of a Parameter, a Number, a Start or a History.
    Text formula;      ///< For a Table, a Special, a Markov or a Global, the rest of the line.
    std::vector<std::string> arguments;
    std::vector<std::pair<std::size_t, Offset>> blank_arguments;  ///< Those that follow a blank, and where.
};

struct File {
    std::vector<Declaration> declarations;
    /// Words in lists that XPPAUT declares by accident. Each counts only if a formula uses it and nothing else has its
    /// name.
    std::map<std::string, Declaration> strays;
    RunOptions options;
    std::vector<Comment> comments;
    bool is_refused = false;  ///< It uses a feature that odec lacks, which has been reported.
};

File read_declarations(Source& source);

/// Reports a feature that odec lacks. Its name is a plural.
void refuse_feature(File& file, Source& source, Offset at, std::string_view feature);

}  // namespace odec::compiler::xppaut
