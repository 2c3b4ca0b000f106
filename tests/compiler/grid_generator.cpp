#include "tests/compiler/grid_generator.hpp"

#include <array>
#include <random>
#include <vector>

namespace testing {
namespace {

using Texts = std::vector<std::string>;

class GridGenerator {
public:
    explicit GridGenerator(unsigned seed) : random_(seed), rank_(1 + seed % 3), indices_(Texts{"i", "j", "k"}) {
        indices_.resize(rank_);
    }

    std::string text(bool has_bad_index) {
        const std::size_t size = std::array{600, 25, 9}[rank_ - 1] + below(3);
        add("func odd(" + list(indices_) + ") = " + (has_bad_index ? bad_read() : "0"));
        add("const N = " + std::to_string(size));
        add("param D = 0.3, a = 0.7, b = 2*a");
        add("param w" + here() + " = a*(1 + cos(" + place() + ")/3)" + loops());
        add("const c[n] = sqrt(n) - 1 for n in 1..N");
        add("let g" + here() + " = tanh(u" + here() + ")" + loops());
        add("let m = " + grid_sum("u" + here()) + "/N^" + std::to_string(rank_));
        add("let spread = " + grid_sum("(g" + here() + " - m)^2*w" + here()) + "/N^" + std::to_string(rank_));
        add_boundary();
        const std::string primes = below(4) == 0 ? "''" : "'";
        const std::string rate = "D*(" + laplacian() + ")" + terms();
        add("u" + here() + primes + " = " + (below(4) == 0 ? "if(i == 1 or i == N, 0, " + rate + ")" : rate) + loops());
        add(pick({"let y" + here(), "output y" + here(), "y" + here() + "'"}) + " = odd(" + list(indices_) + ")" +
            loops());
        add("z' = " + pick({"-z", "m - z", "sin(t)*u" + corner() + " - z", "0"}));
        if (below(2) == 0) add_second_species();
        add("init u" + here() + " = 0.6 + " + pick({"1", "a", "(i < N/2)"}) + "*sin(" + place() + ")/3" + loops());
        add("init z = 0.4" + pick({"", ", u" + corner() + " = b/2"}));
        add("output total = " + grid_sum("u" + here() + "^2") + ", late = if(t > 0.01, m, z)");
        if (below(2) == 0) add("output flux" + here() + " = w" + here() + "*" + neighbour(0, 1) + loops());
        add("time 0 .. 0.1*b");
        return text_;
    }

private:
    std::size_t below(std::size_t count) { return random_() % count; }
    std::string pick(const Texts& choices) { return choices[below(choices.size())]; }
    void add(const std::string& line) { text_ += line + "\n"; }

    static std::string joined(const Texts& parts, const std::string& before, const std::string& after,
                              const std::string& between = "") {
        std::string all;
        for (const std::string& part : parts) all += (all.empty() ? "" : between) + before + part + after;
        return all;
    }
    static std::string list(const Texts& parts) { return joined(parts, "", "", ", "); }
    static std::string element(const Texts& parts) { return joined(parts, "[", "]"); }

    [[nodiscard]] std::string here() const { return element(indices_); }
    [[nodiscard]] std::string corner() const { return element(Texts(rank_, "2")); }
    [[nodiscard]] std::string place() const { return joined(indices_, "", "^2/7", " + "); }
    [[nodiscard]] std::string loops(const std::string& range = "1..N") const {
        return " for " + joined(indices_, "", " in " + range, ", ");
    }
    [[nodiscard]] std::string outside() const {
        Texts sides;
        for (const std::string& index : indices_) sides.push_back(index + " < 1 or " + index + " > N");
        return joined(sides, "", "", " or ");
    }
    [[nodiscard]] Texts with(std::size_t axis, const std::string& index) const {
        Texts moved = indices_;
        moved[axis] = index;
        return moved;
    }
    [[nodiscard]] std::string neighbour(std::size_t axis, int shift) const {
        return "at(" + list(with(axis, indices_[axis] + (shift > 0 ? " + 1" : " - 1"))) + ")";
    }
    [[nodiscard]] std::string grid_sum(std::string term) const {
        for (const std::string& index : indices_) term = "sum(" + term + " for " + index + " in 1..N)";
        return term;
    }
    [[nodiscard]] std::string laplacian() const {
        std::string sum;
        for (std::size_t axis = 0; axis < rank_; ++axis)
            sum += neighbour(axis, -1) + " + " + neighbour(axis, 1) + " + ";
        return sum + "-" + std::to_string(2 * rank_) + "*u" + here();
    }

    std::string bad_read() {
        const std::size_t axis = below(rank_);
        const std::string index = indices_[axis];
        return "g" + element(with(axis, pick({index + " + 1", index + " - 1", index + " + (" + index + " == 5)/2",
                                              "if(" + place() + " == " + std::to_string(rank_) + "*7, 0, 1)"})));
    }

    void add_boundary() {
        const std::string head = "func at(" + list(indices_) + ") = ";
        switch (below(5)) {
            case 0: return add(head + "if(" + outside() + ", " + pick({"0", "1 + sin(t)", "a"}) + ", u" + here() + ")");
            case 1: return add(head + "u" + joined(indices_, "[mod(", " - 1, N) + 1]"));
            case 2: return add(head + "u" + joined(indices_, "[max(1, min(N, ", "))]"));
            case 3:
                return add(head + "if(min(" + list(indices_) + ", 1) < 1 or max(" + list(indices_) + ", N) > N, z, g" +
                           here() + ")");
            default: break;
        }
        add(head + "u" + here());
        add("let u" + here() + " = " + pick({"0.5", "a + i/N"}) + loops("0..N + 1") + " if " + outside());
    }

    std::string terms() {
        const std::string u = "u" + here();
        const std::string next = neighbour(below(rank_), 1);
        const std::string before = neighbour(below(rank_), -1);
        const Texts kinds{u + "*(1 - " + u + ")",
                          "w" + here() + "*" + u,
                          "c[i]*g" + here() + "/N",
                          "exp(-" + next + ") - exp(-" + u + ")",
                          "sin(" + next + " - " + u + ") - sin(" + u + " - " + before + ")",
                          u + "/(w" + here() + " + " + u + "^2)",
                          "(" + u + " - i/N)/(exp(" + u + " - i/N) - 1)",
                          "m*cos(" + u + ")",
                          "exp(w" + here() + "*" + u + ") - if(i > 1, exp(w" + element(with(0, "i - 1")) + "*u" +
                              element(with(0, "i - 1")) + "), 2)",
                          "1/(1 + spread)",
                          "spread^4*" + u,
                          "z*sin(3*t)",
                          "if(mod(" + joined(indices_, "", "", " + ") + ", 2) == 0, " + u + "^2, -" + u + ")",
                          "if(" + joined(indices_, "(", "/N - 0.4)^2", " + ") + " < 0.1, 2*(t >= 0.05), 0)",
                          "(mod(t, 0.02) < 0.01)*w" + here(),
                          "if(sin(200*t) > 0.3, w" + here() + ", i/N)",
                          "(i > 3)*" + u + "^3",
                          "abs(" + next + " - " + u + ")",
                          "log(2 + " + u + "^2)",
                          u + "^9/9",
                          u + "^(1 + mod(i, 2))",
                          "u" + element(with(0, "N + 1 - i")) + "*" + u,
                          "u" + element(with(0, "1")) + "/3",
                          "sum(n*g" + element(with(0, "i + n")) + " for n in -2..2 if i + n >= 1 and i + n <= N)/9"};
        std::string sum;
        for (std::size_t count = 1 + below(3); count > 0; --count) {
            sum += pick({" + ", " - "});
            sum += "(" + pick(kinds) + ")";
        }
        return sum;
    }

    /// It lives on a part of the grid, and some of it has no initial value.
    void add_second_species() {
        const std::string part = pick({"", " if mod(i, 4) != 0", " if " + place() + " < N"});
        add("v" + here() + "' = g" + here() + " - v" + here() + terms() + loops() + part);
        if (part.empty()) add("init v" + here() + " = c[i]/N" + loops() + " if i > 2");
    }

    std::mt19937 random_;
    std::size_t rank_;
    Texts indices_;
    std::string text_;
};

}  // namespace

std::string generate_grid(unsigned seed, bool has_bad_index) { return GridGenerator(seed).text(has_bad_index); }

}  // namespace testing
