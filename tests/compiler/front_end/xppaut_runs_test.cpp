// Runs of XPPAUT files that are more than ODEs. Expected values are closed forms, or the output of XPPAUT 6.11b.
#include <unistd.h>

#include <fstream>
#include <numeric>

#include "probe.hpp"
#include "tests/support.hpp"

using namespace odec;
using namespace odec::test;
using testing::last;
using testing::near;

namespace {

const CompileOptions in_xppaut{.dialect = Dialect::Xppaut};

class Folder {
public:
    Folder() { std::filesystem::create_directory(path); }
    ~Folder() { std::filesystem::remove_all(path); }

    void put(const std::string& name, const std::string& text) const { std::ofstream(path / name) << text; }
    [[nodiscard]] std::string error_of(const std::string& text) const {
        try {
            (void)compile_in(path, text, in_xppaut);
        } catch (const ModelError& error) {
            return to_string(error.diagnostics().back());
        }
        return "";
    }

    std::filesystem::path path = std::filesystem::temp_directory_path() / ("odec-xppaut-" + std::to_string(getpid()));
};

struct Run : Solution {
    std::string notes;

    [[nodiscard]] Numbers column(const std::string& name) const {
        const auto index = static_cast<std::size_t>(std::ranges::find(columns, name) - columns.begin());
        REQUIRE(index < columns.size());
        Numbers numbers(size());
        for (std::size_t i = 0; i < size(); ++i) numbers[i] = row(i)[index];
        return numbers;
    }
    /// The last row, without t.
    [[nodiscard]] Numbers end() const { return {row(size() - 1).begin() + 1, row(size() - 1).end()}; }
};

// Every model is also converted, and the conversion must give the same rows with no file at hand.
Run run(const std::string& text, const Folder& folder = {}) {
    const Model model = compile_in(folder.path, text, in_xppaut);
    Run result{testing::solved(model)};
    for (const Diagnostic& warning : model.warnings()) result.notes += warning.message + "\n";
    const std::string converted = compiler::convert_model(text, in_xppaut, {folder.path}).text;
    INFO(converted.substr(0, 2000));
    const Model twin = compile(converted);
    CHECK(twin.warnings().empty());
    CHECK((testing::solved(twin).values == result.values));
    return result;
}

void check_close(const Numbers& got, const Numbers& expected, double slack = 1e-6) {
    REQUIRE(got.size() == expected.size());
    for (std::size_t i = 0; i < got.size(); ++i) CHECK(got[i] == doctest::Approx(expected[i]).epsilon(slack));
}

double mean(const Numbers& numbers) {
    return std::accumulate(numbers.begin(), numbers.end(), 0.0) / static_cast<double>(numbers.size());
}

double variance(const Numbers& numbers) {
    const double squares = std::inner_product(numbers.begin(), numbers.end(), numbers.begin(), 0.0);
    return squares / static_cast<double>(numbers.size()) - std::pow(mean(numbers), 2);
}

}  // namespace

TEST_CASE("XPPAUT's history is the formula of x(0)=, and otherwise 0") {
    const std::string model = "x'=delay(x,1)\naux d=delay(x,1)\n@ delay=2,total=1,dt=.5\n";
    const Run constant = run(model + "x(0)=2");
    check_close(constant.column("x"), {2, 3, 4});
    CHECK(constant.notes.empty());

    const Run formula = run(model + "x(0)=a+t\ninit x=5\npar a=2");
    check_close(formula.column("x"), {5, 5.625, 6.5});
    check_close(formula.column("d"), {1, 1.5, 5});
    CHECK(formula.notes.empty());

    const Run bare = run(model + "init x=2");
    check_close(bare.column("x"), {2, 2, 2});
    CHECK(holds(bare.notes, "to be 0, not its initial value"));

    check_close(run(model + "y'=1\ninit y=7\nx(0)=y").column("x"), {0, 3.5, 7});
}

TEST_CASE("without '@ delay' XPPAUT reads the present") {
    const Run present = run("x'=delay(x,1)\nx(0)=3\n@ total=1");
    CHECK(last(present, "x") == near(3 * std::exp(1), 1e-5));
    CHECK(holds(present.notes, "present value"));
}

TEST_CASE("XPPAUT's shifted and summed delays") {
    const Run delays =
        run("x[0..1]'=0\nx0(0)=1+t\nx1(0)=10+t\ntable w % 4 0 3 t+1\ntable d % 4 0 3 t/2\ntable l % 4 0 3 1-mod(t,2)\n"
            "special m=delmmult(2,2,w,d,x0)\nspecial s=delsparse(2,2,w,l,d,x0)\n"
            "aux a=del_shft(x0,1,2)\naux m[0..1]=m([j])\naux s[0..1]=s([j])\n@ delay=3,total=0.1");
    check_close({delays.row(0).begin() + 3, delays.row(0).end()},
                {8, 1 + 2 * 9.5, 3 * 0 + 4 * 8.5, 10 + 2 * 0.5, 3 * 9 + 4 * -0.5});
}

TEST_CASE("an XPPAUT event's new values leave the past alone") {
    check_close(run("x'=1\ny'=0\nglobal 1 x-1 {x=0;y=delay(x,.25)}\n@ total=1.5,delay=1").end(), {0.5, 0.75});
}

TEST_CASE("XPPAUT's algebraic equations") {
    check_close(run("x'=y\n0=x+y\nsolv y\nx(0)=1\n@ total=1").end(), {std::exp(-1), -std::exp(-1)}, 1e-5);
    check_close(run("x'=y\ninit x=1\n0=y*y-4\nsolve y=-3*x\naux y=y\n@ total=1").end(), {-1, -2, -2});
    check_close(run("x'=y1*y2\n0=y[1..2]^3-[j]^3\nsolve y[1..2]=1\n@ total=1").end(), {2, 1, 2});
}

TEST_CASE("XPPAUT's maps") {
    CHECK(run("x(t+1)=x+t\n@ total=3.5,dt=.5,t0=2,meth=rk4").column("x") == Numbers{0, 2, 5, 9});
    CHECK(run("x'=x+t\n@ total=6,meth=disc,dt=-1,nout=3").column("x") == Numbers{0, 3, 15});
    CHECK(run("x(t+1)=y\ny'=x+y\ninit y=1\n@ total=10,trans=9").column("x") == Numbers{34, 55});
    CHECK(run("x'=x+1\ny'=delay(x,2)\nx(0)=5+t\n@ total=5,meth=d,delay=4").column("y") == Numbers{0, 4, 5, 5, 6, 7});
    const Run misspelt = run("x'=2*x\ninit x=1\n@ meth=dopri,total=3");
    CHECK(misspelt.column("x") == Numbers{1, 2, 4, 8});
    CHECK(holds(misspelt.notes, "first letter"));
}

TEST_CASE("XPPAUT's tables from files") {
    const Folder folder;
    const std::string model = "x'=f(t-2)\ntable f Data.tab\naux q=f(t-2)\n";
    folder.put("Data.tab", "3\n0\n2\n1\n5\n2\n");
    const Run linear = run(model + "@ total=5,dt=.5", folder);
    check_close(linear.column("q"), {-7, -5, -3, -1, 1, 3, 5, 3.5, 2, 0.5, -1});
    CHECK(last(linear, "x") == near(1, 1e-9));
    check_close(
        run("u[0..2]'=0\nu[0..2](0)=10^[j]\ntable w Data.tab\nspecial k=mmult(3,1,w,u0)\naux q=k(0)", folder).end(),
        {1, 10, 100, 251});

    folder.put("Data.tab", "i3\r\n0\r\n2\r\n1\r\n5\r\n2");
    check_close(run(model + "@ total=5,dt=.5", folder).column("q"), {-7, -5, -3, 1, 1, 1, 5, 5, 2, 0.5, -1});

    folder.put("Data.tab", "s6\n0\n5\n1\n5\n2\n7\n3\n4\n");
    const Run cubic = run(model + "@ total=7.5,dt=.75", folder);
    check_close(cubic.column("q"), {-7, -4, -1, 2, 5, 2.5859375, 4.5625, 6.296875, 3, 3.75, 4.5});
    CHECK(last(cubic, "x") == near(15.791667, 1e-6));

    for (const auto& [content, cause] : std::map<std::string, std::string>{{"3\n0\n2\n1\n5\n", "before value 3 of 3"},
                                                                           {"2\n0\n1\n1\n1,5\n", "line 5 of"},
                                                                           {"2\n1\n1\n0\n0\n", "upper end"},
                                                                           {"1e300\n0\n1\n", "from 2 to"},
                                                                           {"", "the count"}}) {
        folder.put("Data.tab", content);
        CHECK(holds(folder.error_of(model), cause));
    }
    CHECK(holds(folder.error_of("x'=f(t)\ntable f none.tab"), "cannot read"));
    CHECK(holds(folder.error_of("x'=f(t)\ntable f ../other.tab"), "outside the folder"));
}

TEST_CASE("XPPAUT's included files") {
    const Folder folder;
    folder.put("Part.inc", "par a=3\n#include inner\ny'=b\ndone\npar a=4\n");
    folder.put("inner", "par b=2\n@ total=1\n#done\npar b=5");
    const std::string model = "x'=a\n#include Part.inc\nz'=1\n";
    check_close(run(model, folder).end(), {3, 2, 1});
    CHECK(compile_in(folder.path, model).states() == Names{"x", "y", "z"});
    CHECK(compile_in(folder.path, "x' = 1\n#include nothing\ninit x = 0").warnings().empty());

    folder.put("inner", "par b=2\n\nw'=oops");
    CHECK(holds(folder.error_of(model), "inner:3:4"));
    folder.put("inner", "#include inner");
    CHECK(holds(folder.error_of(model), "limit of 16"));
    folder.put("empty", "");
    CHECK(holds(folder.error_of(repeated("#include empty\n", 1001)), "limit of 1000"));
}

TEST_CASE("XPPAUT takes nothing from an options file") {
    const Run plain = run("x'=1\noptions mine.opt");
    CHECK(last(plain, "t") == 20);
    CHECK(holds(plain.notes, "options file"));
}

// The bounds on statistics below are about four standard errors.
TEST_CASE("a wiener is Itô's under Euler's method, and Stratonovich's under the others") {
    const std::string model = "wiener w[1..400]\nx[1..400]'=x[j]*w[j]\ninit x[1..400]=1\n@ total=1,dt=.01,nout=100";
    const auto logarithms = [](const Run& result) {
        Numbers numbers(400);
        for (std::size_t i = 0; i < numbers.size(); ++i) numbers[i] = std::log(result.end()[i]);
        CHECK(std::abs(variance(numbers) - 1) < 0.3);
        return numbers;
    };
    const Run white = run(model + ",meth=euler");
    CHECK(std::abs(mean(logarithms(white)) + 0.5) < 0.2);
    CHECK(white.notes.empty());
    const Run shown = run(model + ",meth=euler\naux q=w1");
    CHECK(std::abs(mean(logarithms(shown)) + 0.5) < 0.2);
    CHECK(holds(shown.notes, "outside the equations"));
    const Run held = run(model);
    CHECK(std::abs(mean(logarithms(held))) < 0.2);
    CHECK(holds(held.notes, "every dt = 0.01"));
}

TEST_CASE("a warning says where XPPAUT's own method loses the noise") {
    const std::string model = "wiener w\nx'=w\n@ total=1,meth=";
    CHECK(holds(run(model + "c").notes, "Under 'cvode' XPPAUT never draws it"));
    CHECK(holds(run(model + "qualrk").notes, "its own noise is weaker"));
    CHECK(holds(run(model + "adams").notes, "as in XPPAUT"));
    CHECK(holds(run("markov z 2\n{0} {1}\n{1} {0}\nx'=z\n@ meth=gear").notes, "XPPAUT never moves"));
}

TEST_CASE("fixed variables that read each other are solved for, if XPPAUT's iteration settles") {
    const std::string pair = "a=1+k*b\nb=2+k*a\nx'=a+b\n@ total=1\npar k=";
    CHECK(last(run(pair + "0"), "x") == near(3, 1e-9));
    const Run coupled = run(pair + "0.5");
    CHECK(last(coupled, "x") == near(6, 1e-9));
    CHECK(holds(coupled.notes, "'b' depends on itself"));
    CHECK(last(run("f(u)=u/2\na=f(a)-x\nx'=a\ninit x=1\n@ total=1"), "x") == near(std::exp(-2), 1e-6));
    for (const char* memory : {"a=a+1", "a=1+2*a", "a=max(a,x)", "a=if(x>1)then(1)else(a)"})
        CHECK(holds(Folder().error_of(std::string(memory) + "\nx'=a"), "form a cycle"));
    CHECK(holds(Folder().error_of("a=1+a/2\nx(t+1)=a"), "form a cycle"));
}

TEST_CASE("a special ends with its last argument") {
    const std::string model = "table w % 4 0 3 t+1\nx[0..1]'=0\ninit x0=1,x1=1\naux y=h(0)\nspecial h=mmult(2,2,w,x0)";
    const Run closed = run(model + " ; # a note");
    CHECK(last(closed, "y") == 3);
    CHECK(closed.notes.empty());
    const Run doubled = run(model + "*2");
    CHECK(last(doubled, "y") == 3);
    CHECK(holds(doubled.notes, "XPPAUT drops '*2'"));
}

TEST_CASE("a wiener's variance is 1/dt") {
    CHECK(last(run("wiener w\nx'=w^2\n@ meth=euler,dt=.01,total=20"), "x") == near(2000, 0.13));
    CHECK(variance(run("wiener w\nx(t+1)=w\n@ dt=.01,total=2000").column("x")) == near(1, 0.13));
    CHECK(holds(run("x'=z\nwhite z").notes, "for a wiener"));
}

TEST_CASE("each use of ran and normal draws its own numbers") {
    const Run drawn =
        run("f(u)=g(u)\ng(u)=ran(u)\nr=normal(3,2)\nx'=f(2)\ny'=r\naux d=f(1)-f(1)\naux r=r\naux z=r-r\n"
            "aux s=sum(1,6)of(f(1)+ran(1))\n@ total=100");
    CHECK(holds(drawn.notes, "every dt = 0.05"));
    CHECK(last(drawn, "x") == near(100, 0.06));
    CHECK(last(drawn, "y") == near(300, 0.06));
    CHECK(variance(drawn.column("r")) == near(4, 0.13));
    CHECK(variance(drawn.column("d")) == near(1.0 / 6, 0.13));
    CHECK(variance(drawn.column("s")) == near(1, 0.13));
    CHECK(variance(drawn.column("z")) == 0);
    CHECK(variance(run("f(u)=ran(u)\nx(t+1)=sum(1,12)of(f(1))\ninit x=6\n@ total=2000").column("x")) == near(1, 0.13));
}

TEST_CASE("a parameter that is passed to a function that draws stays a parameter") {
    CHECK(compile("par a=1\nf(u)=ran(u)\nx'=sum(1,2)of(f(a))").constants().empty());
}

TEST_CASE("XPPAUT draws once for initial values, derived parameters and tables") {
    CHECK(variance(run("x[1..1000]'=0\nx[1..1000](0)=ran(1)\n@ total=.05").end()) == near(1.0 / 12, 0.12));
    const Run derived = run("x'=a\n!a=1+ran(1)\naux a=a\n@ total=1");
    CHECK(last(derived, "x") == near(derived.column("a")[0], 1e-12));
    CHECK(derived.notes.empty());

    const Run table = run("table w % 1201 0 1200 normal(0,1)\nx'=0\naux q=w(t)\naux same=w(1100)\n@ total=1200,dt=.5");
    const Numbers q = table.column("q");
    CHECK(q[2200] == last(table, "same"));
    for (const std::size_t half : {1, 1997, 1999, 2399}) CHECK(q[half] == near((q[half - 1] + q[half + 1]) / 2, 1e-9));
    CHECK(variance(q) == near(0.75, 0.17));
}

TEST_CASE("a sparse network may have random links") {
    const Run network =
        run("u[0..3]'=0\nu[0..3](0)=10^[j]\ntable w % 20 0 19 1\ntable l % 20 0 19 flr(ran(5))-1\n"
            "special k=sparse(20,1,w,l,u0)\naux got[0..19]=k([j])\naux link[0..19]=l([j])");
    for (int i = 0; i < 20; ++i) {
        const double link = last(network, "link" + std::to_string(i));
        CHECK(last(network, "got" + std::to_string(i)) == (link < 0 ? 0 : std::pow(10, link)));
    }
}

TEST_CASE("an XPPAUT event's later assignments see the number that an earlier one drew") {
    const Run events =
        run("x'=1\ny'=0\nz'=0\nglobal 1 x-.9 {y=ran(1);z=y;x=x-1}\nglobal 0 t {y=2+ran(1);z=y}\n"
            "@ total=1000,dt=1");
    const Numbers y = events.column("y");
    CHECK(y == events.column("z"));
    CHECK(y[0] > 2);
    CHECK(variance({y.begin() + 1, y.end()}) == near(1.0 / 12, 0.12));
}

TEST_CASE("a seed in the file is the default of the run's") {
    const std::string model = "x(t+1)=ran(1)\n@ total=1";
    const double seeded = last(run(model + ",seed=7"), "x");
    CHECK(seeded != last(run(model), "x"));
    CHECK(seeded == last(model, "x", {.set = {{seed_setting, 7}}}));
    CHECK(last(model + ",seed=7", "x", {.set = {{seed_setting, 0}}}) == last(run(model), "x"));
    check_refused({{"init x = 0\nx' = 1\nsolver seed = 1.5", "3:8", "whole number"}});
}

TEST_CASE("Markov variables move at their rates") {
    const Run cycle = run("markov z 3\n{9} {1} {0}\n{0} {0} {2*a}\n{4} {0} {0}\nx'=z\npar a=1\ninit z=2\n@ total=2000");
    CHECK(cycle.columns == Names{"t", "x", "z"});
    CHECK(cycle.column("z")[0] == 2);
    CHECK(last(cycle, "x") / 2000 == near(2.0 / 7 + 2.0 / 7, 0.1));

    const Numbers decayed = run("markov z[1..500] 2\n{0} {1}\n{0} {0}\n@ total=1,dt=.1").end();
    CHECK(mean(decayed) == near(1 - std::pow(0.9, 10), 0.13));
    CHECK(run("markov z 2\n{0} {100}\n{0} {0}\nx'=z\n@ total=1").column("z")[0] == 0);
    CHECK(run("markov z 2\n{0} {1}\n{0} {0}\nx'=f\nf=2*z\n@ total=2,meth=d").values ==
          Numbers{0, 0, 0, 1, 2, 1, 2, 2, 1});
}

TEST_CASE("Gillespie's special picks reactions by their rates") {
    const Numbers counts = run("r[1..2]=[j]\nq=5\nspecial z=gill(0,r{1-2},q)\ntime(t+1)=time+z(0)\n"
                               "n[1..3]'=n[j]+z([j])\n@ total=16000,nout=16000")
                               .end();
    CHECK(counts[0] == near(2000, 0.04));
    CHECK(counts[1] == near(2000, 0.09));
    CHECK(counts[2] == near(4000, 0.06));
    CHECK(counts[1] + counts[2] + counts[3] == 16000);
}
