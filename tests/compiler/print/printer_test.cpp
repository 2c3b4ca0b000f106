#include "compiler/print/printer.hpp"

#include <doctest/doctest.h>

#include "compiler/symbolic/expr.hpp"

using namespace odec::compiler;

namespace {

struct Fixture {
    CheckedModel model{.states = {{.name = "x"}, {.name = "y"}, {.name = "z"}}, .parameters = {{.name = "a"}}};
    Expr x{model.graph, model.graph.state(0)};
    Expr y{model.graph, model.graph.state(1)};
    Expr z{model.graph, model.graph.state(2)};
    Expr a{model.graph, model.graph.parameter(0)};

    std::string text(Expr expression, Language language = Language::Odec) {
        const Listing listing = Printer(model, language).print(std::array{expression.id});
        return listing.lets() + listing.results[0];
    }
};

}  // namespace

TEST_CASE_FIXTURE(Fixture, "printed brackets keep the grouping, and no more") {
    CHECK(text(x + y + z) == "x + y + z");
    CHECK(text(x - (y - z)) == "x - (y - z)");
    CHECK(text((x + y) + (z + a)).find('(') != std::string::npos);
    CHECK(text(x / (y * z)) == "x/(y*z)");
    CHECK(text(x / y * z) == "x/y*z");
    CHECK(text(z * (x - a)) == "z*(x - a)");
    CHECK(text(x * a + 1) == "a*x + 1");
    CHECK(text(-(x + y)) == "-(x + y)");
    CHECK(text(y + -2 * x) == "y - 2*x");
    CHECK(text(y - -2 * x) == "y + 2*x");
    CHECK(text(x / -2) == "x/(-2)");
}

TEST_CASE_FIXTURE(Fixture, "powers print as powers") {
    CHECK(text((x + 1) * (x + 1)) == "(x + 1)^2");
    CHECK(text(apply(Op::Pow, x, x.number(3))) == "x^3");
    CHECK(text(apply(Op::Pow, x, x.number(4))) == "x^4");
    CHECK(text(apply(Op::Pow, -x, y)) == "(-x)^y");
    CHECK(text(-apply(Op::Pow, x, -y)) == "-x^(-y)");
    CHECK(text(apply(Op::Pow, apply(Op::Pow, x, y), z)) == "(x^y)^z");
}

TEST_CASE_FIXTURE(Fixture, "conditions print in both languages") {
    CHECK(text(select(0 < x, y, z)) == "if(x > 0, y, z)");
    CHECK(text(apply(Op::Not, x < y)) == "not (x < y)");
    CHECK(text((x < y) / (x < z)) == "(x < y)/(x < z)");
    CHECK(text((x < y) / (x < z), Language::C) == "(double)(x[0] < x[1])/(double)(x[0] < x[2])");
    CHECK(text(apply(Op::Abs, a) + apply(Op::Mod, x, x.number(2)), Language::C).find("odec_mod(x[0], 2.0)") !=
          std::string::npos);
}

TEST_CASE_FIXTURE(Fixture, "shared terms get names that the model does not use") {
    const Expr shared = apply(Op::Exp, -(x + y) / z);
    CHECK(text(shared / (1 + shared)) == "let s1 = exp(-(x + y)/z)\ns1/(s1 + 1)");
    model.parameters[0].name = "s1";
    CHECK(text(shared / (a + shared)) == "let s_1 = exp(-(x + y)/z)\ns_1/(s1 + s_1)");

    Printer printer(model);
    printer.call(shared.id, "rate");
    CHECK(printer.print(std::array{(2 * shared).id}).results[0] == "2*rate");
}

TEST_CASE_FIXTURE(Fixture, "the text grows with the graph, however deep or shared that is") {
    constexpr std::size_t levels = 50'000;
    Expr doubling = x;
    Expr nested = x;
    for (std::size_t i = 0; i < levels; ++i) {
        doubling = apply(Op::Sin, doubling) / doubling;
        nested = apply(Op::Cos, nested);
    }
    CHECK(text(doubling).size() < 50 * levels);
    const Listing listing = Printer(model).print(std::array{nested.id});
    std::size_t longest = 0;
    for (const auto& term : listing.terms) longest = std::max(longest, term.text.size());
    CHECK(longest < 120);
}
