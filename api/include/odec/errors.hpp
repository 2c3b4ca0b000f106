// What odec throws. A run that starts and then fails throws nothing: see Outcome.
#pragma once

#include <stdexcept>
#include <string>
#include <vector>

#define ODEC_API __attribute__((visibility("default")))

namespace odec {

struct Diagnostic {
    enum class Severity { Warning, Error };

    Severity severity = Severity::Error;
    std::string file;
    int line = 0;    ///< From 1; 0 when the whole file is meant.
    int column = 0;  ///< From 1, in characters.
    std::string message;
    std::string source_line;
};

/// `file:line:column: error: message`, then the line with a caret. No final newline.
ODEC_API std::string to_string(const Diagnostic& diagnostic);

/// A request that cannot be met: a bad option, an unknown name, a limit passed.
class ODEC_API Error : public std::runtime_error {
public:
    using std::runtime_error::runtime_error;
};

/// A model that does not compile. `what()` is every diagnostic, formatted.
class ODEC_API ModelError : public Error {
public:
    explicit ModelError(std::vector<Diagnostic> diagnostics);
    [[nodiscard]] const std::vector<Diagnostic>& diagnostics() const { return diagnostics_; }

private:
    std::vector<Diagnostic> diagnostics_;
};

}  // namespace odec
