// The models in which every state acts on every other through a formula of the pair.
#include <cmath>

#include "model.hpp"

namespace bench {
namespace {

/// The states are all x, all y, all x' and all y'.
class Bodies : public Model {
public:
    explicit Bodies(int count) : n(count) {}

    Vector initial() const override {
        Vector y(4 * n);
        for (int i = 0; i < n; ++i) {
            const double radius = 1 + (i + 1.0) / n;
            const double angle = 2.399963 * (i + 1);
            y[i] = radius * std::cos(angle);
            y[n + i] = radius * std::sin(angle);
            y[2 * n + i] = -0.6 * std::sin(angle);
            y[3 * n + i] = 0.6 * std::cos(angle);
        }
        return y;
    }

    void rates(double /*t*/, const double* __restrict state, double* __restrict out) override {
        const double* x = state;
        const double* y = state + n;
        for (int i = 0; i < 2 * n; ++i) out[i] = state[2 * n + i];
        for (int i = 0; i < n; ++i) {
            double ax = 0;
            double ay = 0;
            // The term j = i is zero.
            for (int j = 0; j < n; ++j) {
                const double dx = x[j] - x[i];
                const double dy = y[j] - y[i];
                const double square = dx * dx + dy * dy + 0.01;
                const double weight = 1 / (square * std::sqrt(square));
                ax += dx * weight;
                ay += dy * weight;
            }
            out[2 * n + i] = ax / n;
            out[3 * n + i] = ay / n;
        }
    }

    int state_in(int column) const override { return column / 2 + column % 2 * 2 * n; }

private:
    int n;
};

class Kuramoto : public Model {
public:
    explicit Kuramoto(int count) : n(count), frequency(count) {
        for (int i = 0; i < n; ++i) frequency[i] = std::tan(M_PI * ((i + 0.5) / n - 0.5) * 0.9);
    }

    Vector initial() const override {
        Vector y(n);
        for (int i = 0; i < n; ++i) y[i] = 6.28 * std::fmod(0.618034 * (i + 1), 1);
        return y;
    }

    void rates(double /*t*/, const double* __restrict phase, double* __restrict out) override {
        for (int i = 0; i < n; ++i) {
            double sum = 0;
            for (int j = 0; j < n; ++j) sum += std::sin(phase[j] - phase[i]);
            out[i] = frequency[i] + 1.5 / n * sum;
        }
    }

private:
    int n;
    Vector frequency;
};

}  // namespace

std::unique_ptr<Model> bodies(int n) { return std::make_unique<Bodies>(n); }
std::unique_ptr<Model> kuramoto(int n) { return std::make_unique<Kuramoto>(n); }

}  // namespace bench
