// A large model as a C++ programmer would write it, with the formulas of its file in bench/models.
#pragma once

#include <limits>
#include <memory>
#include <stdexcept>
#include <vector>

namespace bench {

using Vector = std::vector<double>;

/// One entry of a Jacobian. Entries in the same place add up.
struct Entry {
    int row;
    int column;
    double value;
};

/// A model overrides only what the solvers that suit it need.
class Model {
public:
    virtual ~Model() = default;

    virtual Vector initial() const = 0;
    virtual void rates(double t, const double* y, double* out) = 0;
    /// The state that odec prints in this column.
    virtual int state_in(int column) const { return column; }

    /// For KLU: appends the entries, always in the same order.
    virtual void jacobian(const double* /*y*/, std::vector<Entry>& /*entries*/) { lacks(); }

    /// For GMRES: takes the point at which times() multiplies by the Jacobian.
    virtual void linearise(const double* /*y*/) { lacks(); }
    virtual void times(const double* /*v*/, double* /*out*/) { lacks(); }
    virtual void diagonal(const double* /*y*/, double* /*out*/) { lacks(); }

    /// f jumps at this time, so a solver stops there, calls pass_switch() and starts anew.
    virtual double switch_time() const { return std::numeric_limits<double>::max(); }
    virtual void pass_switch() {}

    /// Each of this many first states calls fire() when it rises through 1.
    virtual int thresholds() const { return 0; }
    virtual void fire(int /*state*/, double* /*y*/) {}

private:
    [[noreturn]] static void lacks() { throw std::invalid_argument("this solver does not suit this model"); }
};

std::unique_ptr<Model> bodies(int n);
std::unique_ptr<Model> brusselator_2d(int n);
std::unique_ptr<Model> first_answer(int n);
std::unique_ptr<Model> heat_3d(int n);
std::unique_ptr<Model> hubs(int n);
std::unique_ptr<Model> kuramoto(int n);
std::unique_ptr<Model> mean_field_smooth(int n);
std::unique_ptr<Model> mean_field_stiff(int n);
std::unique_ptr<Model> spiking(int n);

}  // namespace bench
