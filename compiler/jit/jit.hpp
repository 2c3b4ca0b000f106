// Turns LLVM IR into native code for this CPU, with ORC.
#pragma once

#include <map>
#include <memory>
#include <string>

namespace odec::compiler {

/// Owns the code that it loads. One thread at a time.
class Jit {
public:
    explicit Jit(bool use_cache);
    Jit(const Jit&) = delete;
    Jit& operator=(const Jit&) = delete;
    ~Jit();

    /// The address of the module's function `kernel`. `data` gives its external variables. Throws odec::Error.
    void* load(const std::string& ir, const std::map<std::string, const void*>& data);

private:
    struct Session;
    std::unique_ptr<Session> session_;
};

}  // namespace odec::compiler
