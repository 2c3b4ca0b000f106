// One direction of a branch: which of its points lie in the range, and where and why it ends.
#pragma once

#include "analysis/steady/continuation.hpp"
#include "analysis/steady/course.hpp"
#include "analysis/steady/newton.hpp"

namespace odec::equilibria {

class Trace {
public:
    /// The course must outlive it.
    Trace(ParametricSystem& system, const Course& course, const Point& start);

    /// Follows the branch until it leaves the range. It ends sooner if it meets `other`, which runs the other way.
    void leave(const Trace& other);
    /// Follows it until it enters the range, or strays to more than `margin` from it. True if it entered.
    bool enter(const Trace& other, double margin);
    [[nodiscard]] bool is_closed() const { return is_closed_; }

    std::vector<Point> points;  ///< Without the start.
    std::vector<std::string> warnings;

private:
    void advance(const Trace& other);
    [[nodiscard]] bool has_met(const Arc& arc, const Point& goal);
    void visit(const Step& step, Point point);
    [[nodiscard]] bool ends_at_bound(const Step& step, const Vector& u);
    void add_root(const Root& root, Vector tangent);
    void cross_edge(const Arc& arc, double share, double edge);
    void watch_for_escape(const Arc& arc);
    void stall();
    void end(const std::string& reason);

    ParametricSystem& system_;
    const Course& course_;
    const Index n_;
    const Range& range_;
    Continuation continuation_;
    Point latest_;  // The last one visited.
    Vector peaks_;
    bool is_inside_;
    bool has_ended_ = false;
    bool is_closed_ = false;
    std::size_t steps_left_;
    std::size_t folds_ = 0, leaps_ = 0, escaping_ = 0;
    double last_change_ = 0;  // Of p.
};

}  // namespace odec::equilibria
