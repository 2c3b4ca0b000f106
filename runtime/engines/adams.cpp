// Adams PECE of orders 1 to 12 on any grid, in Krogh's modified divided differences Φ of f
// (Hairer, Nørsett and Wanner, Solving Ordinary Differential Equations I, sections III.5 and III.7).
#include <array>

#include "runtime/engines/control.hpp"
#include "runtime/engines/engine.hpp"

namespace odec::runtime {
namespace {

constexpr int max_order = 12;
using Table = std::array<double, max_order + 3>;

class Adams final : public Engine {
public:
    Adams(Problem& problem, const Tolerance& tolerance)
        : problem_(problem),
          tolerance_(tolerance),
          n_(problem.size),
          phi_((max_order + 2) * n_),
          new_phi_(phi_.size()),
          x_(n_),
          other_(n_) {}

    Verdict attempt(double t, double& h) override {
        if (goes_on_from_pending()) commit();
        const int k = order_;
        prepare(h);
        other_ = x_;
        for (int j = k - 1; j >= 0; --j) add_scaled(other_.data(), h * g_[j] * beta_[j], row(phi_, j), n_);
        form_differences(t + h, k);
        add_scaled(other_.data(), h * g_[k], row(new_phi_, k), n_);
        double error = error_of(k, h);
        const bool goes_lower = k > 1 && error_of(k - 1, h) <= error;
        const int depth = std::min(k + 1, points_);
        if (error <= 1) form_differences(t + h, depth);
        if (error <= 1 && !all_finite(row(new_phi_, 0), n_)) error = infinity;
        if (!(error <= 1)) {
            proposal_ = std::abs(h) * retry_factor(error, k);
            order_ = ++failures_ >= 3 ? 1 : k - (goes_lower ? 1 : 0);
            is_starting_ = is_starting_ && points_ == 1;
            return rejection(error);
        }
        choose_next(h, error, goes_lower, depth > k);
        new_points_ = depth + 1;
        failures_ = 0;
        return accept(x_.data(), other_.data());
    }

    /// The integral of the polynomial through f, tilted to meet both ends of the step.
    void describe(Segment& segment) override {
        segment.reshape(order_ + 1);
        std::ranges::copy(x_, segment.coefficient(0));
        for (int d = 1; d <= order_ + 1; ++d) std::fill_n(segment.coefficient(d), n_, 0.0);
        const double h = new_ages_[1];
        Table basis{1};  // In powers of the fraction.
        for (int j = 1; j <= order_; ++j) {
            for (int d = j; d >= 0; --d)
                basis[d] = (basis[d] * (new_ages_[j - 1] - h) + (d > 0 ? basis[d - 1] * h : 0)) / new_ages_[j];
            for (int d = 1; d <= j; ++d)
                add_scaled(segment.coefficient(d + 1), h * basis[d] / (d + 1), row(new_phi_, j), n_);
        }
        for (int d = order_ + 1; d > 1; --d) add_scaled(segment.coefficient(1), -1, segment.coefficient(d), n_);
        add_difference(segment.coefficient(1), 1, other_.data(), x_.data(), n_);
    }

    [[nodiscard]] int starting_order() const override { return 1; }
    [[nodiscard]] double stability_limit() const override { return 1; }

private:
    void begin(double t, const double* x, double) override {
        std::copy_n(x, n_, x_.begin());
        state_ = x_.data();
        problem_.rates(t, x, phi_.data());
        order_ = points_ = 1;
        failures_ = 0;
        is_starting_ = true;
    }

    void commit() {
        phi_.swap(new_phi_);
        x_.swap(other_);
        ages_ = new_ages_;
        points_ = new_points_;
        order_ = next_order_;
    }

    double* row(Vector& table, int j) const { return &table[static_cast<std::size_t>(j) * n_]; }

    /// β carries each difference over to the new grid, and g integrates it over the step.
    void prepare(double h) {
        const int count = std::min(order_ + 1, points_);
        Table c;
        for (int q = 0; q <= count; ++q) c[q] = 1.0 / (q + 1);
        beta_[0] = g_[0] = 1;
        for (int j = 1; j <= count; ++j) {
            new_ages_[j] = ages_[j - 1] + h;
            if (j < count) beta_[j] = beta_[j - 1] * new_ages_[j] / ages_[j];
            const double share = h / new_ages_[j];
            for (int q = 0; q <= count - j; ++q) c[q] -= share * c[q + 1];
            g_[j] = c[0];
        }
    }

    void form_differences(double t, int depth) {
        problem_.rates(t, other_.data(), new_phi_.data());
        for (int j = 0; j < depth; ++j) {
            const double* lower = row(new_phi_, j);
            const double* old = row(phi_, j);
            double* higher = row(new_phi_, j + 1);
            for (std::size_t i = 0; i < n_; ++i) higher[i] = lower[i] - beta_[j] * old[i];
        }
    }

    double error_of(int order, double h) {
        return std::abs(h * (g_[order] - g_[order - 1])) *
               tolerance_.norm(row(new_phi_, order), x_.data(), other_.data());
    }

    void choose_next(double h, double error, bool goes_lower, bool can_judge_higher) {
        is_starting_ = is_starting_ && !goes_lower && order_ < max_order && error < 0.1;
        next_order_ = order_;
        if (is_starting_) {
            ++next_order_;
        } else if (goes_lower) {
            error = error_of(--next_order_, h);
        } else if (can_judge_higher && order_ < max_order && error_of(order_ + 1, h) < 0.7 * error) {
            error = error_of(++next_order_, h);
        }
        proposal_ = std::abs(h) * (is_starting_ ? 2 : std::clamp(0.8 * ideal_factor(error, next_order_), 0.5, 2.0));
    }

    Problem& problem_;
    const Tolerance& tolerance_;
    std::size_t n_;
    Vector phi_, new_phi_, x_, other_;
    Table ages_{}, new_ages_{};  // How long before the newest point each one lies.
    Table beta_{}, g_{};
    int order_ = 1;
    int next_order_ = 1;
    int points_ = 1;
    int new_points_ = 1;
    int failures_ = 0;
    bool is_starting_ = true;
};

}  // namespace

std::unique_ptr<Engine> make_adams(Problem& problem, const Tolerance& tolerance) {
    return std::make_unique<Adams>(problem, tolerance);
}

}  // namespace odec::runtime
