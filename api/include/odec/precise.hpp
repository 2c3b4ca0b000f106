// Runs in double-double, which has about 32 digits. docs/precision.md says what they serve.
#pragma once

#include "odec/double_double.hpp"
#include "odec/odec.hpp"

namespace odec {

namespace detail {
class PreciseProgram;
}  // namespace detail

/// The value of a numeral of any length, or of a formula such as `8/3` or `2*pi`. Throws odec::Error.
ODEC_API DoubleDouble to_double_double(std::string_view formula);
/// To 32 digits, less the zeros at the end, and with a point in every locale.
ODEC_API std::string to_string(DoubleDouble value);

/// These go before their counterparts in Options. There a double stands for its shortest decimal, so 0.1 is a tenth.
struct PreciseNumbers {
    std::optional<DoubleDouble> step;
    std::optional<DoubleDouble> from;
    std::optional<DoubleDouble> to;
    std::optional<DoubleDouble> every;  ///< As Rows::every().
    std::vector<DoubleDouble> at;       ///< As Rows::at().
    std::vector<DoubleDouble> rho;      ///< With the next, as a Formula.
    std::vector<DoubleDouble> sigma;
    std::map<std::string, DoubleDouble> set;
};

struct PreciseSolution : Outcome {
    std::vector<std::string> columns;
    std::vector<DoubleDouble> values;  ///< Row after row.

    [[nodiscard]] std::size_t size() const { return columns.empty() ? 0 : values.size() / columns.size(); }
    [[nodiscard]] std::span<const DoubleDouble> row(std::size_t index) const {
        return std::span(values).subspan(index * columns.size(), columns.size());
    }
};

/// As a RowCallback.
using PreciseRowCallback = std::function<bool(std::span<const DoubleDouble> row)>;

/// A model with its numbers read again, to 32 digits. Copies share it, and any number of threads may use it.
class ODEC_API PreciseModel {
public:
    /// `constants` give more digits of those that the model was compiled with. Throws odec::Error for a model that
    /// double-double does not serve.
    explicit PreciseModel(const Model& model, const std::map<std::string, DoubleDouble>& constants = {});

    /// Both throw odec::Error as Model::solve() does, and for a method that double-double does not serve.
    [[nodiscard]] PreciseSolution solve(const Options& options = {}, const PreciseNumbers& numbers = {}) const;
    [[nodiscard]] Outcome solve(const Options& options, const PreciseNumbers& numbers,
                                const PreciseRowCallback& on_row) const;

private:
    friend class detail::PreciseProgram;
    std::shared_ptr<const detail::PreciseProgram> program_;
};

}  // namespace odec
