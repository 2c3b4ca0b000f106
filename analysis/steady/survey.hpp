// Finds all the equilibria that it can at one value of p: by Newton's method from seeded guesses, and along the slices
// through each one that it has.
#pragma once

#include "analysis/steady/curve.hpp"
#include "analysis/steady/newton.hpp"
#include "analysis/steady/system.hpp"

namespace odec::equilibria {

struct Effort {
    unsigned guesses = 0;  ///< It ends after so many in a row that give nothing new.
    Index slices = 0;      ///< Through each equilibrium.
    int slice_steps = 0;   ///< A slice is given up after so many that give nothing.
    /// Slices wait for so many equilibria. They are costly, and most often find what lies between two.
    std::size_t fewest_to_slice = 1;
    unsigned seed = 0;
};

class RootSet {
public:
    RootSet(System& system, double p);

    /// Adds the one that the initial values lead to. Gives why there is none, or else nothing.
    std::string add_own(double skip);
    /// Adds where Newton's method leads from there. True if that is new, and in the region.
    bool add_from(const Vector& guess);
    /// A large model gets less than is asked for.
    void search(Effort effort);
    /// Those in the region where the model can rest.
    [[nodiscard]] std::vector<Root> roots() const;

    bool is_endless = false;     ///< New ones were still coming when the search ended.
    bool has_continuum = false;  ///< Only one point of it is kept.

private:
    struct Entry {
        Root root;
        bool counts = false;        // Others only guide the search.
        std::vector<Index> slices;  // Those through it that have been followed.
    };

    std::optional<std::size_t> add(const Root& root);
    std::optional<std::size_t> place_from(const Vector& guess);
    [[nodiscard]] bool coincide(const Vector& first, const Vector& second) const;
    [[nodiscard]] bool is_flat_near(const Vector& u) const;
    [[nodiscard]] bool is_isolated(const Vector& u) const;
    void follow_slices(const Effort& effort);

    System& system_;
    const Index n_;
    const Vector start_;
    Vector magnitudes_;  // The largest of the start and of the roots that count.
    std::vector<Entry> entries_;
    std::size_t counted_ = 0;
    std::size_t sliced_ = 0;  // So many entries have had their slices.
};

struct Survey {
    std::vector<Point> points;  ///< With their stability, in the order of their states.
    std::vector<std::string> warnings;
    std::string failure;      ///< Why there are no points.
    bool is_endless = false;  ///< As for a RootSet.
    bool has_continuum = false;
};

/// The thorough search, at the model's own values. If it is interrupted, it gives what it has.
Survey survey_equilibria(System& system, double skip);

/// The warning for a search that `is_endless`.
std::string endless_warning();

}  // namespace odec::equilibria
