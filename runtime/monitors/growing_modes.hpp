// An implicit step that is long beside a mode damps it, whether the mode decays or grows. If the mode is not yet above
// the tolerance, no error estimate shows that, and the run rests on a solution that is unstable. So the Jacobian's
// eigenvalues are looked at now and then, and those that grow bound the step. Under any engine, it is then the
// errors that decide when the mode shows.
#pragma once

#include "runtime/linear/growth.hpp"
#include "runtime/monitors/monitor.hpp"
#include "runtime/problem/spectral_radius.hpp"
#include "runtime/solvers/newton_matrix.hpp"

namespace odec::runtime {

class GrowingModes final : public Monitor {
public:
    struct Watch {
        double time = 0;  ///< Of the last review.
        std::int64_t review_step = 0;
        std::int64_t steps_between = 0;
        double longest_step = infinity;
        double rate = 0;    ///< Of the mode that grows most quickly.
        double growth = 0;  ///< The logarithm of the factor by which it has grown since it was found.
    };

    GrowingModes(Problem& problem, const Tolerance& tolerance) : problem_(problem), tolerance_(tolerance) {}

    void prepare();
    [[nodiscard]] const Watch& watch() const { return watch_; }
    /// After a start.
    void take_up(const Watch& watch) { watch_ = watch; }
    /// x must outlive the run.
    void start(double t, const double* x, double span);

    [[nodiscard]] bool has_found_one() const { return watch_.longest_step < infinity; }
    [[nodiscard]] double longest_step() const { return watch_.longest_step; }
    /// It must see the step of this number, and the one that reaches this time.
    [[nodiscard]] std::int64_t review_step() const { return watch_.review_step; }
    [[nodiscard]] double review_time(double direction) const { return watch_.time + direction * interval_; }
    [[nodiscard]] bool is_due(double end) const {
        return problem_.stats.steps + 1 >= watch_.review_step || std::abs(end - watch_.time) >= interval_;
    }

    Verdict judge(Step& step) override;
    /// The state that leads the fastest mode, if the step is longer than so many times that mode's time.
    std::optional<std::size_t> quicker_than(const Step& step, double times);

private:
    [[nodiscard]] bool has_plain_matrix() const;
    [[nodiscard]] std::size_t largest_block() const;
    [[nodiscard]] bool is_small() const { return problem_.info.unknowns == 0 && problem_.own <= max_abscissa_size; }
    void evaluate_jacobian(const Step& step);
    void mark_dormant(const Step& step);
    double radius_at(const Step& step);
    double slowest_hidden(Step& step);
    bool may_hide_a_mode(const Step& step, double slowest, double& reach);
    double reach_of_growth(const Step& step);
    Eigenvalues of_blocks(const DiagonalBlocks& blocks, const Step& step, double least);
    Eigenvalues by_arnoldi(const Step& step, double reach, double least);

    Problem& problem_;
    const Tolerance& tolerance_;
    const double* first_x_ = nullptr;
    double span_ = 0;
    double interval_ = infinity;
    Watch watch_;
    bool has_been_stiff_ = false;
    std::optional<SpectralRadius> radius_;
    std::optional<Linearisation> jacobian_;
    std::optional<NewtonMatrix> matrix_;
    std::optional<DiagonalBlocks> blocks_;
    const Pattern* pattern_ = nullptr;  // Null if a large model has no matrix.
    const double* entries_ = nullptr;
    List<bool> is_dormant_;
    Vector bend_, small_entries_, dense_, centres_, radii_, weights_;
};

}  // namespace odec::runtime
