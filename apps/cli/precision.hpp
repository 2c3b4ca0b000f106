// `--precision`, and the other flags' numbers to as many digits.
#pragma once

#include "apps/cli/flags.hpp"
#include "odec/precise.hpp"

namespace odec::cli {

enum class Precision : std::uint8_t { Single, Double, DoubleDouble };

class PrecisionFlag {
public:
    /// The flags must outlive this. `single` is refused unless the command may run on a device.
    void declare(Flags& flags, bool may_be_single = false);

    /// Whether the run is in double-double. If so, it reads the flags' numbers again, and throws odec::Error for a flag
    /// that double-double does not serve. `options` are those that the model was loaded into.
    bool read(const Options& options);
    [[nodiscard]] std::vector<std::string> given(const std::string& name) const { return flags_->given(name); }
    /// The numbers between commas that a flag was given.
    [[nodiscard]] std::vector<DoubleDouble> list(const std::string& name) const;

    Precision value = Precision::Double;
    std::map<std::string, DoubleDouble> constants;
    PreciseNumbers numbers;

private:
    const Flags* flags_ = nullptr;
};

}  // namespace odec::cli
