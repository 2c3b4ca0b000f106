// The models whose states are coupled through a few shared sums.
#include <cmath>
#include <numeric>

#include "model.hpp"

namespace bench {
namespace {

double mean(const double* values, int n) { return std::accumulate(values, values + n, 0.0) / n; }

class Smooth : public Model {
public:
    explicit Smooth(int count) : n(count), sines(count), cosines(count) {}

    Vector initial() const override {
        Vector y(n);
        for (int i = 0; i < n; ++i) y[i] = 6.0 * (i + 1) / n;
        return y;
    }

    void rates(double /*t*/, const double* __restrict phase, double* __restrict out) override {
        // In one loop the two would become sincos, which does not vectorise.
        for (int i = 0; i < n; ++i) sines[i] = std::sin(phase[i]);
        for (int i = 0; i < n; ++i) cosines[i] = std::cos(phase[i]);
        const double s = mean(sines.data(), n);
        const double c = mean(cosines.data(), n);
        for (int i = 0; i < n; ++i) out[i] = (i + 1.0) / n - 0.5 + 2 * (s * cosines[i] - c * sines[i]);
    }

private:
    int n;
    Vector sines;
    Vector cosines;
};

class Stiff : public Model {
public:
    explicit Stiff(int count) : n(count), own(count) {}

    Vector initial() const override {
        Vector y(n);
        for (int i = 0; i < n; ++i) y[i] = (i + 1.0) / n;
        return y;
    }

    void rates(double t, const double* __restrict x, double* __restrict out) override {
        const double drive = std::cos(t) + 0.5 * mean(x, n);
        for (int i = 0; i < n; ++i) out[i] = -rate(i) * (x[i] - drive) - x[i] * x[i] * x[i];
    }

    void linearise(const double* x) override { diagonal(x, own.data()); }

    void times(const double* __restrict v, double* __restrict out) override {
        const double drive = 0.5 * mean(v, n);
        for (int i = 0; i < n; ++i) out[i] = own[i] * v[i] + rate(i) * drive;
    }

    /// With the mean held fixed.
    void diagonal(const double* __restrict x, double* __restrict out) override {
        for (int i = 0; i < n; ++i) out[i] = -rate(i) - 3 * x[i] * x[i];
    }

private:
    double rate(int i) const { return 1e4 * (i + 1) / n; }

    int n;
    Vector own;
};

class Spiking : public Model {
public:
    explicit Spiking(int count) : n(count) {}

    Vector initial() const override {
        Vector y(2 * n);
        for (int i = 0; i < n; ++i) y[i] = std::fmod(0.618034 * (i + 1), 1);
        return y;
    }

    void rates(double /*t*/, const double* __restrict y, double* __restrict out) override {
        const double drive = 1.2 + 0.5 * mean(y + n, n);
        for (int i = 0; i < n; ++i) out[i] = drive + 0.3 * (i + 1) / n - y[i];
        for (int i = n; i < 2 * n; ++i) out[i] = -2 * y[i];
    }

    void linearise(const double* /*y*/) override {}

    void times(const double* __restrict v, double* __restrict out) override {
        const double drive = 0.5 * mean(v + n, n);
        for (int i = 0; i < n; ++i) out[i] = drive - v[i];
        for (int i = n; i < 2 * n; ++i) out[i] = -2 * v[i];
    }

    int thresholds() const override { return n; }

    void fire(int neuron, double* y) override {
        y[neuron] = 0;
        y[n + neuron] += 1;
    }

private:
    int n;
};

}  // namespace

std::unique_ptr<Model> mean_field_smooth(int n) { return std::make_unique<Smooth>(n); }
std::unique_ptr<Model> mean_field_stiff(int n) { return std::make_unique<Stiff>(n); }
std::unique_ptr<Model> spiking(int n) { return std::make_unique<Spiking>(n); }

}  // namespace bench
