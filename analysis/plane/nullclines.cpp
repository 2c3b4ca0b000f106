#include "analysis/plane/nullclines.hpp"

#include <map>

#include "analysis/steady/bracket.hpp"

namespace odec::plane {
namespace {

/// It reaches an odd part of a cell past the view, since nullclines like to run along round values and edges.
class Lattice {
public:
    Lattice(System& system, const View& view, int cells) : side(cells + 2), view_(view) {
        for (int node = 0; node < side * side; ++node) rates.push_back(rates_at(system, spot_of(node)));
    }

    [[nodiscard]] Spot spot_of(int node) const {
        const int row = node / side;
        return view_.at(Spot(node % side - 0.4142, row - 0.7321) / (side - 2));
    }

    const int side;
    std::vector<Spot> rates;

private:
    View view_;
};

class Contour {
public:
    Contour(System& system, const Lattice& lattice, Index state) : system_(system), lattice_(lattice), state_(state) {
        const int side = lattice.side;
        for (int node = 0; node + side < side * side; ++node) {
            if (node % side + 1 < side) join_across(node);
        }
    }

    std::vector<Line> lines() {
        std::vector<Line> all;
        // Open lines must be taken from an end, and what is then left is closed.
        for (const std::size_t links : {1, 2}) {
            for (auto& [edge, zero] : zeros_) {
                if (zero.links.size() == links) all.push_back(take_from(edge));
            }
        }
        return all;
    }

private:
    using Edge = std::pair<int, int>;

    struct Zero {
        std::optional<Spot> spot;  // Nothing for a pole or a jump.
        std::vector<Edge> links;
    };

    [[nodiscard]] double rate(int node) const { return lattice_.rates[node][state_]; }

    std::optional<Spot> zero_on(const Edge& edge) {
        const Spot from = lattice_.spot_of(edge.first);
        const Spot stride = lattice_.spot_of(edge.second) - from;
        const auto along = [&](double share) { return rates_at(system_, from + share * stride)[state_]; };
        const double share = equilibria::zero_between_ends(along, 1e-12).value_or(0);
        const bool vanishes =
            std::abs(along(share)) <= 1e-4 * std::max(std::abs(rate(edge.first)), std::abs(rate(edge.second)));
        return vanishes ? std::optional<Spot>(from + share * stride) : std::nullopt;
    }

    void join_across(int corner) {
        const int above = corner + lattice_.side;
        std::vector<Edge> crossed;
        for (const Edge& edge :
             {Edge{corner, corner + 1}, {above, above + 1}, {corner, above}, {corner + 1, above + 1}}) {
            if (!std::isfinite(rate(edge.first) - rate(edge.second)) ||
                (rate(edge.first) > 0) == (rate(edge.second) > 0))
                continue;
            const auto [place, is_new] = zeros_.try_emplace(edge);
            if (is_new) place->second.spot = zero_on(edge);
            if (place->second.spot) crossed.push_back(edge);
        }
        // Four zeros are joined to their opposites, as lines that cross. Within one cell a near miss looks the same.
        for (std::size_t k = 0; k + 1 < crossed.size(); k += 2) {
            zeros_[crossed[k]].links.push_back(crossed[k + 1]);
            zeros_[crossed[k + 1]].links.push_back(crossed[k]);
        }
    }

    Line take_from(Edge edge) {
        Line line;
        while (true) {
            Zero& zero = zeros_[edge];
            if (zero.spot) line.push_back(*zero.spot);
            if (zero.links.empty()) return line;
            const Edge next = zero.links.back();
            zero.links.pop_back();
            std::erase(zeros_[next].links, edge);
            edge = next;
        }
    }

    System& system_;
    const Lattice& lattice_;
    Index state_;
    std::map<Edge, Zero> zeros_;
};

}  // namespace

std::array<std::vector<Line>, 2> nullclines(System& system, const View& view, int cells) {
    const Lattice lattice(system, view, cells);
    return {Contour(system, lattice, 0).lines(), Contour(system, lattice, 1).lines()};
}

}  // namespace odec::plane
