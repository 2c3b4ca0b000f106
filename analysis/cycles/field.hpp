// The formulas of a field as numbers, at one value of p and with one set of modes.
#pragma once

#include "analysis/cycles/field_formulas.hpp"
#include "analysis/cycles/radau.hpp"
#include "analysis/cycles/stage_kernel.hpp"

namespace odec::cycles {

/// The side of each switch.
using Modes = std::vector<double>;

/// Where a switching function passes a level. The events then fire in order.
struct Crossing {
    std::size_t index = 0;
    double level = 0;
    std::vector<std::size_t> events;
};

/// The slopes are by the states, and in a last column by p.
struct Linearised {
    Vector value;
    Matrix slopes;
};

class Field {
public:
    /// `inputs` must outlive it. Throws odec::Error for a kind of model that is not served.
    Field(const Model& model, const equilibria::Inputs& given, const std::string& period_formula = {});

    [[nodiscard]] const FieldFormulas& formulas() const { return formulas_; }
    [[nodiscard]] Index size() const { return formulas_.masses.size(); }
    [[nodiscard]] bool is_forced() const { return formulas_.is_forced; }

    void set_p(double p);
    void set_modes(const Modes& modes);
    /// The value of the formula, or NaN if there is none, and its derivative by p.
    [[nodiscard]] double period() const { return values_[values_.size() - 1]; }
    double period_slope();

    /// At each of an interval's stages: the rates, and then the entries of `pattern()`, whose last column is that of p.
    /// Unless p is to change, that column may be out of date.
    const StageKernel& at_stages(const double* stages, bool with_p = false);
    [[nodiscard]] const runtime::Pattern& pattern() const { return field_.pattern; }
    Linearised linearised(const double* x);
    Vector outputs(const double* x);

    /// These read the modes that are set, and so stay smooth past a crossing.
    Vector switching_functions(const double* x);
    /// How far x is past the level.
    Linearised excess(const Crossing& crossing, const double* x);
    Linearised jump(const Crossing& crossing, const double* x);
    /// It sets them too.
    Modes modes_at(const double* x);
    [[nodiscard]] double side_of(std::size_t index, double g) const;
    [[nodiscard]] double nearest_level(std::size_t index, double g) const;

    const equilibria::Inputs& inputs;
    Stats stats;

private:
    /// The values of some formulas, and then the entries of their derivatives.
    struct Differentiated {
        compiler::Nodes nodes;
        runtime::Pattern pattern;
        compiler::Tape tape;
    };

    Differentiated differentiate(const compiler::Nodes& roots);
    Vector values_at(double p);
    const double* changes();
    Vector evaluate(const compiler::Tape& tape, const double* x, const double* extra = nullptr);
    [[nodiscard]] Linearised unpack(const Vector& results, const runtime::Pattern& pattern) const;

    FieldFormulas formulas_;
    std::optional<StageKernel> kernel_;
    Differentiated field_, switching_;
    std::vector<Differentiated> resets_;
    compiler::Tape functions_, outputs_, period_;
    Modes modes_;
    double p_ = equilibria::undefined;
    Vector values_;                  // The parameters, and then the period.
    std::optional<Vector> changes_;  // Their derivatives by p.
    std::vector<double> scratch_;
};

}  // namespace odec::cycles
