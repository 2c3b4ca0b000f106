#include "compiler/xppaut/tables.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <cmath>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/named_files.hpp"

namespace odec::compiler::xppaut {
namespace {

struct Grid {
    double count = 0;
    double low = 0;
    double high = 0;

    [[nodiscard]] double spacing() const { return (high - low) / (count - 1); }
    [[nodiscard]] bool is_sound() const {
        return count >= 2 && count <= max_index && low < high && std::isfinite(high - low);
    }
};

enum class Shape { Linear, Steps, Cubic };

struct Samples {
    Grid grid;
    Shape shape = Shape::Linear;
    std::vector<double> values;
};

/// Takes the three numbers off the text, which leaves the formula.
std::optional<Grid> take_grid(Text& text) {
    Grid grid;
    for (double* number : {&grid.count, &grid.low, &grid.high}) {
        const Text rest = text.trimmed();
        const std::size_t end = std::min(rest.view().find(' '), rest.size());
        const Prefix prefix = numeric_prefix(rest.view().substr(0, end));
        if (end == 0 || prefix.length != end) return std::nullopt;
        *number = prefix.value;
        text = rest.part(end);
    }
    grid.count = std::floor(grid.count);
    return grid.is_sound() ? std::optional(grid) : std::nullopt;
}

/// One number a line: the count, perhaps after a letter for the shape; the two ends; the values. Throws odec::Error.
Samples parse_samples(const NamedFile& file) {
    const std::u32string text = decode(file.bytes);
    Samples samples;
    std::size_t from = 0;
    std::size_t line = 0;
    const auto fail = [&](std::string_view fault) {
        throw Error(fmt::format("line {} of {}: {}", line, in_quotes(file.path), fault));
    };
    const auto number = [&](const auto& describe) {
        ++line;
        if (from >= text.size()) fail("the file ends before " + std::string(describe()));
        const std::size_t end = std::min(text.find('\n', from), text.size());
        std::u32string plain = text.substr(from, end - from);
        std::ranges::transform(plain, plain.begin(), plain_form);
        const Text words = Text(plain, 0, static_cast<Offset>(plain.size())).trimmed();
        from = end + 1;
        std::string_view word = words.view().substr(0, words.view().find_first_of(" #"));
        if (line == 1 && (word.starts_with('i') || word.starts_with('s'))) {
            samples.shape = word[0] == 'i' ? Shape::Steps : Shape::Cubic;
            word = words.view().substr(std::min(words.view().find_first_not_of(' ', 1), words.size()));
            word = word.substr(0, word.find_first_of(" #"));
        }
        const Prefix prefix = numeric_prefix(word);
        if (word.empty() || prefix.length != word.size() || !std::isfinite(prefix.value))
            fail("expected a finite number for " + std::string(describe()));
        return prefix.value;
    };
    Grid& grid = samples.grid;
    grid.count = std::floor(number([] { return "the count of values"; }));
    if (grid.count < 2 || grid.count > max_samples) fail(fmt::format("a table has from 2 to {} values", max_samples));
    grid.low = number([] { return "the lower end"; });
    grid.high = number([] { return "the upper end"; });
    if (!grid.is_sound()) fail("the upper end must lie above the lower one");
    while (static_cast<double>(samples.values.size()) < grid.count) {
        samples.values.push_back(
            number([&] { return fmt::format("value {} of {}", samples.values.size() + 1, grid.count); }));
    }
    return samples;
}

class TableTranslator {
public:
    TableTranslator(const Declaration& table, Context& context)
        : table_(table), context_(context), tree_(context.tree) {
        for (const std::string part : {"Formula", "Knot", "Segment", "Sample", "Samples", "Curve", "Cubic", "Inner"})
            names_[part] = part + "_" + table.name;
        names_["Table"] = Context::function_name(table.name);
    }

    bool from_formula(Formulas& formulas) {
        Text formula = table_.formula.part(1);
        const auto grid = take_grid(formula);
        if (!grid)
            return fail(
                "a table is written: table f % count low high formula, with at least 2 points and low below high");
        set_grid(*grid);
        const ExprId value = formulas.read(formula, {"t"});
        context_.define_function(table_.at, names_["Formula"], {"t"}, value);
        const std::string sample = fmt::format("Formula({} + K*{})", grid_.low, grid_.spacing());
        if (context_.draws(value)) {
            define(
                fmt::format("param Sample[K] = {} for K in 0..{}\nfunc Knot(K) = Sample[K]", sample, grid_.count - 1));
            context_.random_constants.insert({tree_.intern(names_["Sample"]), tree_.intern(names_["Table"])});
        } else {
            // The formula is evaluated at the two knots around the argument, so it takes no memory.
            define("func Knot(K) = " + sample);
            define_table(between_knots(place()));
        }
        return true;
    }

    bool from_file() {
        if (table_.formula.size() == 0 || table_.formula.view().starts_with('@'))
            return fail("a table is written: table f file, or table f % count low high formula");
        const auto file = read_named_file(table_.formula, context_.source);
        if (!file) return false;
        try {
            define_samples(parse_samples(*file));
        } catch (const ModelError&) {
            throw;
        } catch (const Error& error) {
            return fail(error.what());
        }
        return true;
    }

    // A table of the tree takes only so many parameters, so a longer one comes in stretches.
    bool interpolate_random() {
        constexpr std::size_t longest = 100'000;
        constexpr std::size_t stretch = max_variable_samples - 1;
        Text formula = table_.formula.part(1);
        const auto grid = take_grid(formula);
        if (!grid) return false;
        grid_ = *grid;
        const auto count = static_cast<std::size_t>(grid_.count);
        if (count > longest)
            return fail(fmt::format("a formula can call a random table of at most {} points; a special can read more",
                                    longest));
        const Offset at = table_.at;
        ExprId curve = none;
        for (std::size_t first = 0; first + 1 < count; first += stretch) {
            names_["Samples"] = context_.fresh_name("Samples_" + table_.name);
            define(fmt::format("table Samples = linear(K: Sample[K] for K in {}..{})", first,
                               std::min(first + stretch, count - 1)));
            const ExprId is_before = tree_.compare(at, syntax::SyntaxTree::Relation::Less, context_.name(at, "U"),
                                                   tree_.number(at, static_cast<double>(first)));
            const ExprId here = lookup(names_["Samples"]);
            curve = first == 0 ? here : context_.call(at, "if", {is_before, curve, here});
        }
        define_curve(curve, false);
        define_table("Inner(" + place() + ")");
        return true;
    }

private:
    bool fail(const std::string& message) {
        context_.source.error(table_.at, message);
        return false;
    }

    void define(const std::string& statements) { context_.define_from_text(statements, table_.at, names_); }

    void define_table(const std::string& value) { define("func Table(X) = " + value); }

    void set_grid(const Grid& grid) {
        grid_ = grid;
        context_.table_lengths[table_.name] = grid.count;
    }

    /// Of X, counted in knots.
    std::string place() const { return fmt::format("(X - {})/{}", grid_.low, grid_.spacing()); }

    std::string between_knots(const std::string& place) {
        define("func Segment(U, K) = Knot(K) + (U - K)*(Knot(K + 1) - Knot(K))");
        return fmt::format("Segment({0}, floor(min(max({0}, 0), {1})))", place, grid_.count - 2);
    }

    ExprId lookup(const std::string& table) {
        return tree_.lookup(context_.name(table_.at, table), context_.name(table_.at, "U"));
    }

    /// The tree's tables, which `curve` reads at U, are level outside their samples. XPPAUT's go on in a straight line.
    void define_curve(ExprId curve, bool has_steps) {
        context_.define_function(table_.at, names_["Curve"], {"U"}, curve);
        // XPPAUT rounds towards zero, so its first step reaches one knot further down.
        const char* below = has_steps ? "if(U > -1, 0, U)" : "min(U, 0)";
        define(fmt::format(
            "func Inner(U) = Curve(U) + (Knot(1) - Knot(0))*{0} + (Knot({1}) - Knot({1} - 1))*max(U - {1}, 0)", below,
            grid_.count - 1));
    }

    void define_samples(const Samples& samples) {
        using Interpolation = syntax::Table::Interpolation;
        const Offset at = table_.at;
        set_grid(samples.grid);
        syntax::Table table{samples.shape == Shape::Linear ? Interpolation::Linear : Interpolation::Hold};
        for (const double value : samples.values)
            table.samples.push_back(
                {tree_.number(at, static_cast<double>(table.samples.size())), tree_.number(at, value)});
        tree_.definitions.push_back({.kind = Definition::Kind::Table,
                                     .target = context_.name(at, names_["Samples"]),
                                     .table = static_cast<std::uint32_t>(tree_.tables.size())});
        tree_.tables.push_back(std::move(table));
        define(samples.shape == Shape::Linear ? "func Knot(K) = Curve(K)" : "func Knot(K) = Curve(K + 0.5)");
        define_curve(lookup(names_["Samples"]), samples.shape == Shape::Steps);
        if (samples.shape != Shape::Cubic) return define_table("Inner(" + place() + ")");
        // Lagrange's cubic through four knots, and a straight line where there are fewer.
        define(
            "func Cubic(S, K) = (S*(S - 1)*((S + 1)*Knot(K + 2) - (S - 2)*Knot(K - 1))"
            " + 3*(S + 1)*(S - 2)*((S - 1)*Knot(K) - S*Knot(K + 1)))/6");
        define_table(fmt::format("if(1 <= {0} < {1}, Cubic({0} - floor({0}), floor({0})), {2})", place(),
                                 grid_.count - 2, between_knots(place())));
    }

    const Declaration& table_;
    Context& context_;
    syntax::SyntaxTree& tree_;
    std::map<std::string, std::string> names_;
    Grid grid_;
};

}  // namespace

void translate_tables(Context& context, Formulas& formulas) {
    // Those from files come first, since a formula may read them.
    for (const bool has_formula : {false, true}) {
        for (const Declaration& table : context.file.declarations) {
            if (table.kind != Declaration::Kind::Table || table.formula.view().starts_with('%') != has_formula)
                continue;
            TableTranslator translator(table, context);
            if (!(has_formula ? translator.from_formula(formulas) : translator.from_file()))
                context.tree.excused.insert(context.tree.intern(Context::function_name(table.name)));
        }
    }
}

void interpolate_random_tables(Context& context) {
    syntax::SyntaxTree& tree = context.tree;
    if (context.random_constants.empty()) return;
    std::unordered_set<NameId> used;
    for (ExprId id = 0; id < tree.size(); ++id) used.insert(tree[id].name);
    for (const Declaration& table : context.file.declarations) {
        if (table.kind != Declaration::Kind::Table || !table.formula.view().starts_with('%')) continue;
        const NameId name = tree.intern(Context::function_name(table.name));
        if (context.random_constants.contains(name) && used.contains(name) &&
            !TableTranslator(table, context).interpolate_random())
            tree.excused.insert(name);
    }
}

}  // namespace odec::compiler::xppaut
