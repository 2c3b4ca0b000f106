// XPPAUT's formulas.
#pragma once

#include <memory>

#include "compiler/xppaut/context.hpp"

namespace odec::compiler::xppaut {

class Formulas {
public:
    explicit Formulas(Context& context);
    ~Formulas();

    /// After an error, which is reported, the result is a name that the checker passes over.
    ExprId read(const Text& text, const std::vector<std::string>& arguments = {});

private:
    class Reader;
    std::unique_ptr<Reader> reader_;
};

}  // namespace odec::compiler::xppaut
