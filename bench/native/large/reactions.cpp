// Networks of reactions.
#include <algorithm>
#include <cmath>

#include "model.hpp"

namespace bench {
namespace {

/// The states are the complexes, the enzymes, and then n + 1 substrates.
class EnzymeChain : public Model {
public:
    explicit EnzymeChain(int count) : n(count) {}

    Vector initial() const override {
        Vector y(3 * n + 1);
        std::fill_n(&y[n], n, 1.0);
        y[2 * n] = 10;
        return y;
    }

    void rates(double /*t*/, const double* __restrict y, double* __restrict out) override {
        out[2 * n] = 0;
        for (int i = 0; i < n; ++i) {
            const double bind = 1000 * y[2 * n + i] * y[n + i] - 500 * y[i];
            out[i] = bind - y[i];
            out[n + i] = y[i] - bind;
            out[2 * n + i] -= bind;
            out[2 * n + i + 1] = y[i];
        }
    }

    void jacobian(const double* y, std::vector<Entry>& entries) override {
        for (int complex = 0; complex < n; ++complex) {
            const int enzyme = n + complex;
            const int substrate = 2 * n + complex;
            const auto add = [&](int row, double sign, double by_complex) {
                entries.push_back({row, complex, by_complex});
                entries.push_back({row, enzyme, sign * 1000 * y[substrate]});
                entries.push_back({row, substrate, sign * 1000 * y[enzyme]});
            };
            add(complex, 1, -501);
            add(enzyme, -1, 501);
            add(substrate, -1, 500);
            entries.push_back({substrate + 1, complex, 1});
        }
    }

private:
    int n;
};

/// The states are the complexes of each hub in turn, and then the hubs.
class Hubs : public Model {
public:
    explicit Hubs(int count) : n(count), first_hub(count * m) {}

    Vector initial() const override {
        Vector y(first_hub + n);
        std::fill_n(&y[first_hub], n, 1.0);
        return y;
    }

    void rates(double t, const double* __restrict y, double* __restrict out) override {
        const double* hub = y + first_hub;
        gain = 1 + 0.5 * std::sin(t);
        for (int i = 0; i < n; ++i) {
            const double binding = 10 * hub[i] / (1 + hub[i]);
            double sum = 0;
            for (int j = 0; j < m; ++j) sum += out[i * m + j] = (j + 1) * binding - 1000 * y[i * m + j];
            out[first_hub + i] = (i > 0 ? hub[i - 1] : 1) * gain - hub[i] - sum;
        }
    }

    void jacobian(const double* y, std::vector<Entry>& entries) override {
        for (int i = 0; i < n; ++i) {
            const int hub = first_hub + i;
            const double slope = 10 / ((1 + y[hub]) * (1 + y[hub]));
            for (int j = 0; j < m; ++j) {
                const int complex = i * m + j;
                entries.push_back({complex, complex, -1000});
                entries.push_back({complex, hub, (j + 1) * slope});
                entries.push_back({hub, complex, 1000});
            }
            entries.push_back({hub, hub, -1 - slope * m * (m + 1) / 2});
            if (i > 0) entries.push_back({hub, hub - 1, gain});
        }
    }

private:
    static constexpr int m = 60;

    int n;
    int first_hub;
    double gain = 1;  ///< CVODE evaluates f at a point just before it asks for the Jacobian there.
};

}  // namespace

std::unique_ptr<Model> first_answer(int n) { return std::make_unique<EnzymeChain>(n); }
std::unique_ptr<Model> hubs(int n) { return std::make_unique<Hubs>(n); }

}  // namespace bench
