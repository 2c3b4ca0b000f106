// Reaction and diffusion on grids.
#include <cmath>

#include "model.hpp"

namespace bench {
namespace {

/// The states are all u, then all v.
class Brusselator : public Model {
public:
    explicit Brusselator(int side)
        : n(side), cells(n * n), c(10.0 * (n - 1) * (n - 1)), source(cells), point(2 * cells) {}

    Vector initial() const override {
        const auto bump = [&](int i) { return std::pow(place(i) * (1 - place(i)), 1.5); };
        Vector y(2 * cells);
        for (int k = 0; k < cells; ++k) {
            y[k] = 22 * bump(k % n);
            y[cells + k] = 27 * bump(k / n);
        }
        return y;
    }

    void rates(double /*t*/, const double* __restrict y, double* __restrict out) override {
        diffuse(y, out);
        for (int k = 0; k < cells; ++k) {
            const double u = y[k];
            const double reaction = u * u * y[cells + k] - a * u;
            out[k] += 1 - u + reaction + source[k];
            out[cells + k] -= reaction;
        }
    }

    void jacobian(const double* y, std::vector<Entry>& entries) override {
        for (int k = 0; k < cells; ++k) {
            const int i = k / n;
            const int j = k % n;
            for (const int other : {up(i) * n + j, down(i) * n + j, i * n + up(j), i * n + down(j)}) {
                entries.push_back({k, other, c});
                entries.push_back({cells + k, cells + other, c});
            }
            const double by_u = 2 * y[k] * y[cells + k] - a;
            const double by_v = y[k] * y[k];
            entries.push_back({k, k, by_u - 1 - 4 * c});
            entries.push_back({k, cells + k, by_v});
            entries.push_back({cells + k, k, -by_u});
            entries.push_back({cells + k, cells + k, -by_v - 4 * c});
        }
    }

    void linearise(const double* y) override { point.assign(y, y + 2 * cells); }

    void times(const double* __restrict v, double* __restrict out) override {
        diffuse(v, out);
        for (int k = 0; k < cells; ++k) {
            const double u = point[k];
            const double reaction = (2 * u * point[cells + k] - a) * v[k] + u * u * v[cells + k];
            out[k] += reaction - v[k];
            out[cells + k] -= reaction;
        }
    }

    void diagonal(const double* y, double* out) override {
        for (int k = 0; k < cells; ++k) {
            out[k] = 2 * y[k] * y[cells + k] - a - 1 - 4 * c;
            out[cells + k] = -y[k] * y[k] - 4 * c;
        }
    }

    double switch_time() const override { return 1.1; }

    void pass_switch() override {
        for (int k = 0; k < cells; ++k) {
            const double dx = place(k / n) - 0.3;
            const double dy = place(k % n) - 0.6;
            source[k] = dx * dx + dy * dy <= 0.01 ? 5 : 0;
        }
    }

private:
    static constexpr double a = 3.4;

    double place(int i) const { return i / (n - 1.0); }
    int up(int i) const { return (i + 1) % n; }
    int down(int i) const { return (i + n - 1) % n; }

    void diffuse(const double* __restrict y, double* __restrict out) const {
        for (const int field : {0, cells}) {
            for (int i = 0; i < n; ++i) {
                const double* row = y + field + i * n;
                const double* above = y + field + up(i) * n;
                const double* below = y + field + down(i) * n;
                const auto cell = [&](int j, int left, int right) {
                    out[field + i * n + j] = c * (above[j] + below[j] + row[left] + row[right] - 4 * row[j]);
                };
                cell(0, n - 1, 1);
                for (int j = 1; j < n - 1; ++j) cell(j, j - 1, j + 1);
                cell(n - 1, n - 2, 0);
            }
        }
    }

    int n;
    int cells;
    double c;
    Vector source;
    Vector point;
};

class Heat : public Model {
public:
    explicit Heat(int side) : n(side), cells(n * n * n), wall(n), slope(cells) {}

    Vector initial() const override { return Vector(cells, 1.0); }

    void rates(double /*t*/, const double* __restrict u, double* __restrict out) override {
        diffuse(u, out);
        for (int k = 0; k < cells; ++k) out[k] += 5 * std::exp(u[k] / (1 + u[k]));
    }

    void linearise(const double* __restrict u) override {
        for (int k = 0; k < cells; ++k) slope[k] = 5 * std::exp(u[k] / (1 + u[k])) / ((1 + u[k]) * (1 + u[k]));
    }

    void times(const double* __restrict v, double* __restrict out) override {
        diffuse(v, out);
        for (int k = 0; k < cells; ++k) out[k] += slope[k] * v[k];
    }

private:
    void diffuse(const double* __restrict u, double* __restrict out) const {
        const double c = (n + 1.0) * (n + 1.0);
        const auto line = [&](int i, int j) {
            return i < 0 || i == n || j < 0 || j == n ? wall.data() : u + (i * n + j) * n;
        };
        for (int i = 0; i < n; ++i) {
            for (int j = 0; j < n; ++j) {
                const double* own = line(i, j);
                const double* north = line(i - 1, j);
                const double* south = line(i + 1, j);
                const double* west = line(i, j - 1);
                const double* east = line(i, j + 1);
                const auto cell = [&](int k, double along) {
                    out[(i * n + j) * n + k] = c * (north[k] + south[k] + west[k] + east[k] + along - 6 * own[k]);
                };
                cell(0, own[1]);
                for (int k = 1; k < n - 1; ++k) cell(k, own[k - 1] + own[k + 1]);
                cell(n - 1, own[n - 2]);
            }
        }
    }

    int n;
    int cells;
    Vector wall;
    Vector slope;
};

}  // namespace

std::unique_ptr<Model> brusselator_2d(int n) { return std::make_unique<Brusselator>(n); }
std::unique_ptr<Model> heat_3d(int n) { return std::make_unique<Heat>(n); }

}  // namespace bench
