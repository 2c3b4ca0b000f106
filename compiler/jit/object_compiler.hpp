// LLVM's code generator: from the text of a module to an object file.
#pragma once

#include <memory>
#include <string>

namespace llvm {
class TargetMachine;
}

namespace odec::compiler {

/// Everything besides the IR that decides the object code: the CPU, its features, LLVM and odec's own build.
const std::string& target_description();

class ObjectCompiler {
public:
    ObjectCompiler();
    ObjectCompiler(const ObjectCompiler&) = delete;
    ObjectCompiler& operator=(const ObjectCompiler&) = delete;
    ~ObjectCompiler();

    /// No optimisation passes run first: the graph has already shared and folded what they would.
    std::string compile(const std::string& ir);

private:
    std::unique_ptr<llvm::TargetMachine> machine_;  // Made on first use, since a cached run needs none.
};

}  // namespace odec::compiler
