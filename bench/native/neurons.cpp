// The ensemble of bench/models/noisy_neurons.ode, by Euler–Maruyama as a C++ programmer would write it.
#include <cmath>
#include <random>

#include "timing.hpp"

/// Gives the best time, and leaves each run's last w in `final`.
extern "C" double neurons(long runs, long steps, double h, double drive, double sigma, double budget, double* final) {
    std::mt19937_64 engine(static_cast<unsigned long>(runs));
    std::normal_distribution<double> normal;
    const double kick = sigma * std::sqrt(h);
    const auto solve = [&] {
        for (long run = 0; run < runs; ++run) {
            double v = -1;
            double w = -0.4;
            for (long step = 0; step < steps; ++step) {
                const double next = v + h * (v - v * v * v * (1.0 / 3) - w + drive) + kick * normal(engine);
                w += h * 0.08 * (v + 0.7 - 0.8 * w);
                v = next;
            }
            final[run] = w;
        }
    };
    return bench::best_seconds(solve, budget);
}
