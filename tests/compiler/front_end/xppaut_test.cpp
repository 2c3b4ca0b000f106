// The expected readings are XPPAUT's own.
#include <cmath>

#include "probe.hpp"

using namespace odec;
using namespace odec::test;

namespace {

const CompileOptions as_xppaut{.dialect = Dialect::Xppaut};

// Every model is also converted, and the conversion must mean the same.
Probe read(const std::string& text) {
    Probe probe(text, as_xppaut);
    const std::string converted = compiler::convert_model(text, as_xppaut).text;
    INFO(converted);
    Probe twin(converted);
    CHECK(twin.model.dialect == Dialect::Odec);
    CHECK(twin.warnings().empty());
    CHECK(twin.state == probe.state);
    CHECK(twin.rates() == probe.rates());
    CHECK(twin.outputs() == probe.outputs());
    CHECK(twin.value(twin.model.end) == probe.value(probe.model.end));
    CHECK(twin.model.defaults.rows->interval == probe.model.defaults.rows->interval);
    CHECK(twin.model.defaults.rows->withhold_before == probe.model.defaults.rows->withhold_before);
    REQUIRE(twin.model.events.size() == probe.model.events.size());
    for (std::size_t i = 0; i < twin.model.events.size(); ++i) {
        CHECK(twin.jumps(i) == probe.jumps(i));
        CHECK(twin.value(twin.model.events[i].condition) == probe.value(probe.model.events[i].condition));
    }
    return probe;
}

struct Reading {
    std::string text;
    double value;
    std::string warning = {};
};

void check_warning(const Probe& probe, const std::string& part) {
    INFO(probe.warnings());
    CHECK((part.empty() ? probe.model.warnings.empty() : holds(probe.warnings(), part)));
}

}  // namespace

TEST_CASE("XPPAUT's formulas") {
    const std::vector<Reading> cases{{"a^3^2", 64, "(a^3)^2"},
                                     {"1+a<4", 2, "(a<4)"},
                                     {"a*3>4", 0, "(3>4)"},
                                     {"3>a*2", 2, "(3>a)"},
                                     {"3<a^2", 0, "(3<a)^2"},
                                     {"-a<0", 0, "-(a<0)"},
                                     {"1&a+3", 4, "(1&a)"},
                                     {"1&3*a", 2, "left to right"},
                                     {"1|1+a", 3, "left to right"},
                                     {"1 2", 12, "deletes the blank"},
                                     {"-a^2", -4},
                                     {"a**3", 8},
                                     {"not(0)*3", 3},
                                     {"not a", 0},
                                     {"1|0&0", 1},
                                     {"a>1&a<3", 1},
                                     {"a>=2", 1},
                                     {"a<=1", 0},
                                     {"a==2", 1},
                                     {"a!=2", 0},
                                     {"3*-a", -6},
                                     {"a^-1", 0.5},
                                     {"1--a", 3},
                                     {"a-(a-1)", 1},
                                     {"if(1)then(5)else(6)+1", 6},
                                     {"IF (A<1) THEN (5) ELSE (if(a)then(7)else(8))", 7},
                                     {"a # remark", 2},
                                     {"heav(0)", 1},
                                     {"sign(0)", 0},
                                     {"flr(-1.5)", -2},
                                     {"log(exp(a))", 2},
                                     {"mod(-1,3)", 2},
                                     {"mod(1,-3)", 1},
                                     {"mod(-1,-3)", -4},
                                     {"mod(-3,-3)", 0},
                                     {"mod(-1,a)", 1},
                                     {"sum(1,a+1.9)of(i'^2)+1", 15},
                                     {"sum(3,1)of(1)", 0},
                                     {"shift(a,1)", 7},
                                     {"2b*c.d", 21},
                                     {"averylongn+averylongname", 10},
                                     {".1e+01+2.", 3}};
    for (const Reading& item : cases) {
        INFO(item.text);
        Probe probe = read("par a=2,2b=7,c.d=3,averylongname=5\nx'=" + item.text);
        CHECK(probe.rates()[0] == item.value);
        check_warning(probe, item.warning);
    }
}

TEST_CASE("a value in a list is its leading number") {
    const std::vector<Reading> cases{{"par a=1/2", 1, "'1/2'"},
                                     {"par a=2*3", 2, "as 2"},
                                     {"par a=pi", 0, "as 0"},
                                     {"par a=1;", 1},
                                     {"par a=-1.5e1", -15},
                                     {"p b=1 a=3", 3},
                                     {"params b = 1 ,, a = 3 # mV", 3},
                                     {"par\tb=1\ta=3", 3},
                                     {"num a=3", 3},
                                     {"n a=3", 3},
                                     {"a = 3", 3},
                                     {"potato a=3", 3, "keyword 'parameters'"},
                                     {"par a=1,5", 1, "decimal comma"},
                                     {"par a= b=2", 0, "no value"},
                                     {"par g-k=5,g=1,k=1\na=g-k+g-1", 5, "'g-k' as the name"},
                                     {"a=3;\n(c) 2003", 3, "drops this line"},
                                     {"par b=1,a", 0, "for a parameter"},
                                     {"par b=1 # a=4", 4, "for a parameter"},
                                     {"par a=3 # a=4", 3},
                                     {"par b=1 # 2 mM\na=2+b", 1, "the word '2'"},
                                     {"!a=b+1\n!b=c*2\npar c=2", 5},
                                     {"par b=1,\\\n a=3", 3},
                                     {"!a=x+1\ninit x=2", 3, "once"},
                                     {"a=f(1, 2)\nf(u,x)=u+x+g(3)\ng(t)=t+x\ninit x=10", 16}};
    for (const Reading& item : cases) {
        INFO(item.text);
        Probe probe = read("x'=a\n" + item.text);
        CHECK(probe.rates()[0] == item.value);
        check_warning(probe, item.warning);
    }
}

TEST_CASE("XPPAUT's initial values") {
    const std::vector<Reading> cases{{"", 0},
                                     {"x(0)=-65", -65},
                                     {"x(0) = 2", 2},
                                     {"x(0) = -65", 0, "'-65'"},
                                     {"x(0)=1/2", 1, "'1/2'"},
                                     {"x(0)=-1/2", -1, "at -1"},
                                     {"x(0)=a", 0, "no formula"},
                                     {"x(0)=+1", 0, "at 0"},
                                     {"x(0)=(3)", 0, "at 0"},
                                     {"x(0)=1 # note", 0, "at 0"},
                                     {"x(0)=-.5 # note", -0.5},
                                     {"x(0)=1,5", 1, "decimal comma"},
                                     {"x (0)=1", 0, "drops this line"},
                                     {"x(0)=1\ni X=2", 2},
                                     {"init x=2\nx(0)=1", 1},
                                     {"init x=2 # x=3", 2},
                                     {"# a \\\ninit x=2", 0, "more of the comment"},
                                     {"done\ninit x=2", 0},
                                     {"dummy text\ninit x=2", 0, "ends the file"},
                                     {"% init x=2\n%init x=2\n\" x=3", 0},
                                     {"const x=2", 0, "drops this line"}};
    for (const Reading& item : cases) {
        INFO(item.text);
        const Probe probe = read("x'=1\npar a=5\n" + item.text);
        CHECK(probe.state[0] == item.value);
        check_warning(probe, item.warning);
    }
}

TEST_CASE("columns are the states and then aux, in lower case") {
    Probe probe = read(
        "aux V=2*v\ndV/dt=flux\nflux=k*3\nk=w\nW'=1\naux P.E.=flux\naux flux=flux\naux t=1\naux flux=5\ninit v=1,w=2");
    CHECK(probe.columns() == Names{"v", "w", "v", "p.e.", "flux", "t", "flux"});
    CHECK(probe.outputs() == Numbers{2, 6, 6, 1, 5});
    CHECK(read("x'=1\n%y'=2").columns() == Names{"x", "%y"});
    check_warning(read("x''=1"), "first-order");
}

TEST_CASE("XPPAUT's arrays and blocks") {
    Probe array =
        read("par a=10\nu[3..1]'=[j*2]+u[j-1]\nu0=100\ninit u[1..3]=7\nu[2..3](0)=a*[j]\naux s[1..2]=shift(u3,[j])");
    CHECK(array.columns() == Names{"u3", "u2", "u1", "s1", "s2"});
    CHECK(array.rates() == Numbers{26, 11, 102});
    CHECK(array.outputs() == Numbers{20, 7});

    const Probe block = read("%[1..2]\nv[j]'=1\ns[j]'=2\nv[j](0)=[j]*5\n%\nw'=3");
    CHECK(block.columns() == Names{"v1", "s1", "v2", "s2", "w"});
    CHECK(block.state == Numbers{1, 0, 2, 0, 0});

    const Probe two_ranges = read("u[3..4]'=0\nv[3..4]'=0\ninit u[3..4]=1,v[3..4]=1");
    CHECK(two_ranges.state == Numbers{1, 0, 1, 1});
    check_warning(two_ranges, "only the last range");

    Probe odd = read("u[1..2]'=[2*j]+10*[J]+100*[j-2]");
    CHECK(odd.rates() == Numbers{-98, 2});
    check_warning(odd, "'[2*j]' as 2");
}

TEST_CASE("a range may have more than two dots") {
    CHECK(read("u[1..4]'=0\ninit u[2...3]=5").state == Numbers{0, 5, 5, 0});
    CHECK(read("%[1....2]\nu[j]'=[j]\n%").rates() == Numbers{1, 2});
}

TEST_CASE("an argument after a blank gives way to a global of its name") {
    Probe hidden = read("f(u, g)=u*g\nx'=f(2,5)\npar g=3");
    CHECK(hidden.rates() == Numbers{6});
    check_warning(hidden, "does not see the argument 'g'");
    for (const std::string head : {"f(u,g)=u*g", "f(g, w)=w*g"}) {
        Probe seen = read(head + "\nx'=f(2,5)\npar g=3");
        CHECK(seen.rates() == Numbers{10});
        check_warning(seen, "");
    }
}

TEST_CASE("a parameter that sizes a sum becomes a constant") {
    const std::string text =
        "par n=3,k=2,m=1\n!last=n-1\nu[0..3]'=0\ninit u[0..3]=1\npick(i)=shift(u0,i)\naux "
        "s=k*sum(0,last)of(shift(u0,i'))+pick(m)";
    CHECK(read(text).model.constants == Names{"n", "m"});
    CHECK(Probe(text, {.constants = {{"N", 4}}}).outputs() == Numbers{9});
}

TEST_CASE("tables interpolate and extrapolate") {
    Probe probe =
        read("table f % 3 0 2 a*t^2\npar a=2\ninit x=1.5\nx'=f(x)\naux low=f(-1)\naux high=f(x*2)\naux knot=f(2)");
    CHECK(probe.rates() == Numbers{5});
    CHECK(probe.outputs() == Numbers{-2, 14, 8});
}

TEST_CASE("specials") {
    const auto outputs = [](const std::string& special) {
        return read(
                   "table w % 6 0 5 t+1\ntable c % 6 0 5 mod(t,4)-1\nf(a,b)=a-b\nu[0..2]'=0\ninit u0=1,u1=10,u2=100\n"
                   "aux q[0..3]=k([j])\nspecial k=" +
                   special)
            .outputs();
    };
    CHECK(outputs("conv(0,3,1,w,u0)") == Numbers{32, 321, 210, 0});
    CHECK(outputs("conv(even,3,1,w,u0)") == Numbers{42, 321, 240, 0});
    CHECK(outputs("conv(periodic,3,1,w,u0)") == Numbers{132, 321, 213, 0});
    CHECK(outputs("mmult(3,2,w,u0)") == Numbers{321, 654, 0, 0});
    CHECK(outputs("sparse(3,2,w,c,u0)") == Numbers{2, 430, 6, 0});
    CHECK(outputs("fconv(0,3,1,w,u0,u0,f)") == Numbers{27, 261, -90, 0});
    CHECK(outputs("fmmult(3,2,w,u0,u0,f)") == Numbers{315, 504, 0, 0});
}

TEST_CASE("an event sets states in order, and parameters afterwards") {
    Probe probe = read(
        "x'=1\ny'=0\nz'=0\nw'=0\ninit y=1\npar a=2\nold=y\nf(u)=u+y\n"
        "global 1 {x-1} {y=5;z=y;a=7;w=a+10*old+100*f(0);y=y+1;}\nglobal -1 x {arret=1}");
    CHECK(probe.jumps(0) == Numbers{6, 5, 512, 7});
    CHECK(probe.model.events[0].assignments[3].target == compiler::Space::Parameter);
    CHECK(probe.values(probe.model.events, &compiler::Event::condition) == Numbers{0, 1, 0});
    CHECK(probe.model.events[2].stops);
    check_warning(probe, "");
    check_warning(read("x'=1\nglobal 1 x>1 {x=0}"), "never fires");
}

TEST_CASE("an event of sign 0 fires at the start if its condition is zero there") {
    const Probe probe =
        read("x'=1\ny'=0\nz'=0\npar a=3\ninit x=1\nglobal 0 t {y=x+1;x=a*y}\nglobal 0 x-1 {z=1}\nglobal 0 x-6 {z=z+2}");
    CHECK(probe.state == Numbers{6, 2, 2});
    check_warning(probe, "not at crossings");
    CHECK(read("x'=1\nglobal 0 t {x=5}\n@ t0=1").state == Numbers{0});
}

TEST_CASE("options set the span and the rows") {
    struct Run {
        std::string options;
        double end;
        double every;
        std::string warning = {};
    };
    const std::vector<Run> cases{{"", 20, 0.05},
                                 {"@ total=4 dt=.001, nout=100, xp=x, bounds=1", 4, 0.1},
                                 {"@ t0=.1,totalx=.2,njmp=2", 0.3, 0.1},
                                 {"@ dt=-1,total=3", -3, 1},
                                 {"@ meth=cvode,dt=1,nout=5,dtmin=.1", 20, 1},
                                 {"@ total=1\n@ TOTAL=2", 2, 0.05},
                                 {"@ total = 4", 20, 0.05, "blanks"},
                                 {"@total=4,dt=1", 20, 1, "drops 'total=4'"},
                                 {" @ total=4", 20, 0.05, "first column"},
                                 {"@ tot=4", 20, 0.05, "no option"},
                                 {"@ dt=1 # total=4", 4, 1, "comment"},
                                 {"@ total=2*3", 2, 0.05, "as 2"}};
    for (const Run& run : cases) {
        INFO(run.options);
        Probe probe = read("x'=1\n" + run.options);
        CHECK(probe.value(probe.model.end) == run.end);
        CHECK(probe.model.defaults.rows->interval == run.every);
        CHECK_FALSE(probe.model.defaults.step);
        CHECK_FALSE(probe.model.defaults.method);
        check_warning(probe, run.warning);
    }
    CHECK(read("x'=1\n@ transient=5").model.defaults.rows->withhold_before == 5);
}

TEST_CASE("a division by zero at the start is guarded, unless it is a removable 0/0") {
    Probe probe = read("x'=1+y/(x+y)\ny'=1/(y/x)");
    CHECK(probe.rates() == Numbers{1, 1 / 2.23e-15});
    check_warning(probe, "divides by zero");
    check_warning(Probe("x'=x/(exp(x)-1)", as_xppaut), "");
}

TEST_CASE("what odec lacks is refused by name") {
    check_refused(
        {
            {"u(t)=1+int{exp(-t)#u}", "1:1", "Volterra"},
            {"u'=int[.5]{1#u}", "1:1", "Volterra"},
            {"volt u=1", "1:1", "Volterra"},
            {"x'=y\nexport {x} {y}", "2:1", "external"},
            {"x'=poisson(2)", "1:4", "Poisson"},
            {"2\nvariables x y", "1:1", "old format"},
        },
        as_xppaut);
}

TEST_CASE("errors in XPPAUT's dialect name their place and cause") {
    check_refused(
        {
            {"par sigma=1\nx[1..3]'=1+\\\n  sigam", "3:3", "'sigma'?"},
            {"x'=2x", "1:4", "'2*x'"},
            {"x'=2(x)", "1:5", "'*'"},
            {"x'=1,5", "1:5", "decimal comma"},
            {"x'=1\ninit x=1,5", "2:10", "decimal comma"},
            {"x'=(x", "1:4", "never closed"},
            {"x'=x+", "1:6", "expected a value"},
            {"x'=if(x)then(1)", "1:16", "else(b)"},
            {"x'=x'", "1:5", "derivative"},
            {"x'=x²", "1:5", "x^2"},
            {"x'=a\na=b\nb=a", "2:1", "a -> b -> a"},
            {"x'=1\npar x=1", "2:5", "line 1"},
            {"x'=1\ninit y=1", "2:6", "unknown name"},
            {"x'=1\nnum a=1\nglobal 1 x {a=2}", "3:13", "not a state or a parameter"},
            {"x'=1\nglobal x {x=2}", "2:1", "global sign"},
            {"x'=1\n@ dt=0", "2:3", "dt"},
            {"x'=1\n%[1..2]\ny[j]'=1", "2:1", "never closed"},
            {"x[1..20000]'=x[j]x", "1:14", "unknown name"},
            {"x'=i'", "1:4", "sum"},
            {"x'=f(x)\nf(u)=f(u)", "2:6", "nest deeper"},
            {"x'=delay(2*x,1)", "1:4", "name of a state"},
            {"x'=f(x)\nf(u)=delay(u,1)", "2:6", "name of a state"},
            {"x'=ran(1,2)", "1:4", "one argument"},
            {"x'=f(1)\nf(u)=ran(1)+f(u)", "2:13", "recurse"},
            {"x'=sum(1,2)of(f(1))\nf(u)=sum(1,2)of(ran(u))", "2:17", "sum within a sum"},
            {"x'=f(2)\nf(u)=sum(1,u)of(ran(1))", "2:17", "function's argument"},
            {"x'=z\nmarkov z 2\n{0} {1}", "2:8", "2 rows"},
            {"x'=z\nmarkov z 2\n{0} {1}\n{0}", "4:1", "2 rates"},
            {"x'=z\nmarkov z 1e9", "2:8", "from 1 to 100"},
            {"x'=x\n0=x-1", "2:1", "number of constraints"},
            {"x'=z(1)\nspecial z=gill(0,y)", "2:18", "reaction's rate"},
            {"x'=f(t)\ntable f data.tab", "2:9", "reads no file"},
            {"x'=a\n#include more.ode", "2:10", "reads no file"},
            {"x[1..2000000000]'=1", "1:1", "limit"},
        },
        as_xppaut);
}

TEST_CASE("a line that only XPPAUT has decides the dialect") {
    for (const char* line :
         {"par a=1", "p a=1", "aux y=x", "@ total=1", "done", "d", "param a=1,\ndone", "a=1", "f(u)=u", "!a=1",
          "u[1..2]'=1", "init x=1 x=2", "% remark", "y'=if(x)then(1)else(0)", "params a=1", "y'=1+\\\n2"}) {
        INFO(line);
        CHECK(Probe(std::string("x'=1\n") + line).model.dialect == Dialect::Xppaut);
    }
    for (const char* line : {"x(0)=1/2", "param a=1,\n  p = 2", "p' = 1", "p ' = 1", "let d = 1, a = 2*\nd", "# done",
                             "init x=1", "param d = 1\ny' = max(x,\nd\n)", "dp/dt = 1"}) {
        INFO(line);
        CHECK(Probe(std::string("x'=1\n") + line).model.dialect == Dialect::Odec);
    }
    check_refused({{"x'=oops\n\npar a=1", "1:4", "because of line 3, 'par a=1'"},
                   {"x' = a\na = 1\ntime 0..1", "2:1", "needs a keyword"}});
}

TEST_CASE("a conversion keeps the comments, names and order of the file") {
    CHECK(compiler::convert_model("# Decay\npar K=2, c.0=1\nf(u)=-k*u\n\ndx/dt=f(x)*(t>1)\naux x=x^2\n@ total=3\ndone",
                                  {})
              .text ==
          "# Decay\nparam k = 2, c_0 = 1\nfunc f(u) = -k*u\n\nx' = f(x)*(t > 1)\ninit x = 0\noutput x_aux = x^2\n\n"
          "time 0 .. 3\nsolver every = 0.05\n");
}
