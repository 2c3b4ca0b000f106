#include "compiler/syntax/writer.hpp"

#include <doctest/doctest.h>

#include "compiler/syntax/parser.hpp"

using namespace odec::compiler;

TEST_CASE("every statement is written as it was read") {
    const std::string text = R"(table u = hold(0: 1, k: k^2 for k in 1 .. 3 if k > 1)
table v[i] = cubic("rain.csv", "day", "mm") for i in 1 .. 2
noise w, q
unknown z = 1
history x = cos(t)
x' = v[1](t) - x(t - 1) + delay(x*z, 2) + w
next y[i][j] = uniform(0, y[i][j]) for i in 1 .. 2, j in 1 .. i
0 = z^3 - x
nonnegative x
at 0, 5.5: x = x + 7
every 0.1 from 2 to 9: x = normal(0, 1)
when y[i][1] > 1 after 3: stop, y[i][1] = 0 for i in 1 .. 2

time 0 .. 1
solver seed = 3
solver cd-order = x, z
)";
    Source source("<model>", text);
    syntax::SyntaxTree tree;
    syntax::parse(source, tree);
    REQUIRE(!source.has_errors());
    CHECK(syntax::write(tree, source) == text);
}
