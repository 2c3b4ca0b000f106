#include "compiler/xppaut/declarations.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <array>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/lists.hpp"

namespace odec::compiler::xppaut {
namespace {

using Kind = Declaration::Kind;

enum class Keyword {
    Parameters,
    Numbers,
    Starts,
    Global,
    Aux,
    Done,
    Table,
    Special,
    Noise,
    Solve,
    Markov,
    Options,
    Skipped,
    Refused
};

struct KeywordRule {
    std::string_view letters;  // All that XPPAUT looks at.
    std::string_view full;
    Keyword keyword;
    std::string_view feature = {};
};

constexpr std::array<KeywordRule, 18> keyword_rules{{
    {"p", "parameters", Keyword::Parameters},
    {"n", "numbers", Keyword::Numbers},
    {"i", "initial", Keyword::Starts},
    {"gr", "group", Keyword::Refused, "groups"},
    {"g", "global", Keyword::Global},
    {"au", "auxiliary", Keyword::Aux},
    {"d", "done", Keyword::Done},
    {"ta", "table", Keyword::Table},
    {"specia", "special", Keyword::Special},
    {"w", "wiener", Keyword::Noise},
    {"b", "bndry", Keyword::Skipped},
    {"on", "only", Keyword::Skipped},
    {"se", "set", Keyword::Skipped},
    {"v", "volterra", Keyword::Refused, "Volterra integral equations"},
    {"so", "solve", Keyword::Solve},
    {"ma", "markov", Keyword::Markov},
    {"ex", "export", Keyword::Refused, "external C functions (export)"},
    {"o", "options", Keyword::Options},
}};

bool is_spelling_of(std::string_view word, const KeywordRule& rule) {
    return rule.full.starts_with(word) || word.starts_with(rule.full.substr(0, 3)) ||
           is_among(word, {"bdry", "boundary"});
}

// A word that only starts like one of these is prose.
bool is_rare(Keyword keyword) {
    return keyword == Keyword::Refused || keyword == Keyword::Solve || keyword == Keyword::Markov ||
           keyword == Keyword::Options;
}

class DeclarationReader {
public:
    explicit DeclarationReader(Source& source) : source_(source) {}

    File run() {
        file_.comments = read_lines(source_, [this](const Line& line) { return read(line); });
        file_.options.finish(has_map_line_, source_);
        return std::move(file_);
    }

private:
    void refuse(Offset at, std::string_view feature) { refuse_feature(file_, source_, at, feature); }

    void add(Declaration declaration) {
        if (file_.declarations.size() >= max_array_lines) {
            source_.refuse(declaration.at,
                           fmt::format("the file makes more than the limit of {} declarations", max_array_lines));
        }
        if (declaration.name.empty() && declaration.kind != Kind::Global)
            return source_.error(declaration.at, "expected a name");
        file_.declarations.push_back(std::move(declaration));
    }

    // False at the end of the model.
    bool read(const Line& line) {
        const Text& text = line.text;
        const std::string_view view = text.view();
        const std::string_view word = keyword_of(view);
        if (view[0] == '@') {
            file_.options.read(line, source_);
        } else if (text.at() == 0 && !word.empty() && std::ranges::all_of(word, is_digit)) {
            source_.refuse(
                0, "a first line that starts with a number selects XPPAUT's old format, which is not supported");
        } else if (view[0] == '!') {
            read_assignment(Kind::Derived, text.part(1));
        } else if (view[0] == '%') {
            read_percent_line(line);
        } else if (!word.empty()) {
            return read_keyword_line(word, text);
        } else {
            read_formula_line(line);
        }
        return true;
    }

    void read_percent_line(const Line& line) {
        const std::string_view view = line.text.view();
        const std::size_t mark = view.find_first_of(" =/'(");
        if (mark == npos || (view[mark] != '\'' && !view.substr(mark).starts_with("/dt")) || view.find('=') == npos)
            return;
        source_.warn(line.text.at(),
                     "'%' is no comment mark to XPPAUT, which reads this line as the equation of one more state; "
                     "odec does the same, and '#' would make it a comment");
        read_formula_line(line);
    }

    bool has_integral(const Text& text) {
        const std::string tight = text.without_blanks().str();
        const std::size_t start = std::min(tight.find("int{"), tight.find("int["));
        if (start >= tight.find('#') || tight.find('{', start) == npos) return false;
        refuse(text.at(), "Volterra integral equations");
        return true;
    }

    void read_assignment(Kind kind, const Text& text) {
        const Text code = text.without_comment();
        const std::size_t equals = code.view().find('=');
        if (has_integral(text)) return;
        if (equals == npos) return source_.error(code.trimmed().at(), "expected name=formula");
        add({kind, code.part(0, equals).name(), code.trimmed().at(), 0, code.part(equals + 1)});
    }

    void read_formula_line(const Line& line) {
        const Text code = line.text.without_comment();
        const std::string_view view = code.view();
        const std::size_t mark = view.find_first_of("=/'(");
        const std::size_t equals = view.find('=');
        if (has_integral(line.text)) return;
        if (equals == npos && !is_name_byte(view[0])) return drop(code, view.substr(0, 1));
        if (equals == npos) return source_.error(code.at(), "expected '=' in this line; a comment starts with '#'");
        Declaration declaration{Kind::Fixed, code.part(view[mark] == '/' ? 1 : 0, mark).name(), code.at(), 0,
                                code.part(equals + 1)};
        std::string between = code.part(mark, equals).name();
        if (between == "(0.)" || between == "(0.0)") between = "(0)";
        if (mark == equals && declaration.name == "0") {
            declaration.kind = Kind::Constraint;
        } else if (between == "(t+1)") {
            declaration.kind = Kind::Equation;
            has_map_line_ = true;
        } else if (between == "(0)" && line.has_range) {
            declaration.kind = Kind::ArrayStart;
        } else if (between == "(0)") {
            declaration.kind = Kind::History;
            declaration.formula = line.text.part(equals + 1);
            declaration.value = start_value_of(declaration.formula);
        } else if (view[mark] == '(') {
            declaration.kind = Kind::Function;
            for (const Text& padded : code.part(mark + 1, equals).split(",)")) {
                for (const Text& argument : padded.split(" ")) {
                    if (argument.at() != padded.at())
                        declaration.blank_arguments.emplace_back(declaration.arguments.size(), argument.at());
                    declaration.arguments.push_back(argument.name());
                }
            }
            const auto is_name = [](const std::string& name) {
                return std::ranges::all_of(name, is_name_byte) && numeric_prefix(name).length < name.size();
            };
            if (!between.ends_with(')') || !std::ranges::all_of(declaration.arguments, is_name) ||
                declaration.arguments.size() > max_arguments) {
                return source_.error(code.at(mark),
                                     "expected a function, as in f(u,v)=u*v, or an initial value, as in x(0)=1");
            }
        } else if (mark != equals) {
            declaration.kind = Kind::Equation;
            if (between != "'" && (between != "/dt" || view[0] != 'd')) {
                source_.warn(
                    code.at(),
                    fmt::format(
                        "XPPAUT reads {} as the first-order equation d{}/dt, not as it is written; odec does the same",
                        in_quotes(view.substr(0, equals)), declaration.name));
            }
        }
        add(std::move(declaration));
    }

    void drop(const Text& text, std::string_view word) {
        const bool is_ours =
            is_among(word, {"let", "func", "output", "time", "solver", "when", "nonnegative", "const"});
        source_.warn(text.at(),
                     fmt::format("XPPAUT drops this line rather than reading it, since {} is {}; odec does the same",
                                 in_quotes(word), is_ours ? "a keyword of odec's own language only" : "no keyword"));
    }

    bool read_keyword_line(std::string_view word, const Text& text) {
        const auto* rule = std::ranges::find_if(
            keyword_rules, [&](const KeywordRule& item) { return word.starts_with(item.letters); });
        const Text rest = text.part(word.size());
        const bool is_known = rule != keyword_rules.end();
        const bool is_meant = is_known && is_spelling_of(word, *rule) && word != "solver";
        const bool is_prose = !is_meant && rest.view().find('=') == npos;
        if (!is_known || (!is_meant && is_rare(rule->keyword)) || (is_prose && rule->keyword == Keyword::Global)) {
            drop(text, word);
            return true;
        }
        if (!is_meant || (rule->keyword == Keyword::Done && rest.view().find('=') < rest.view().find('#'))) {
            source_.warn(text.at(),
                         fmt::format("XPPAUT reads {} as the keyword '{}'{}, not as it is written; odec does the same",
                                     in_quotes(word), rule->full,
                                     rule->keyword == Keyword::Done ? ", which ends the file" : ""));
        }
        switch (rule->keyword) {
            case Keyword::Done: return false;
            case Keyword::Parameters: read_values(Kind::Parameter, rest); break;
            case Keyword::Numbers: read_values(Kind::Number, rest); break;
            case Keyword::Starts:
                if (!is_prose) read_values(Kind::Start, rest);
                break;
            case Keyword::Global: add({Kind::Global, "", text.at(), 0, rest.without_comment()}); break;
            case Keyword::Aux:
                if (!is_prose) read_assignment(Kind::Aux, rest);
                break;
            case Keyword::Special: read_special(rest.without_comment()); break;
            case Keyword::Table:
                if (!is_prose) read_named(Kind::Table, rest.without_comment().trimmed());
                break;
            case Keyword::Noise: read_noise(rest, is_meant); break;
            case Keyword::Solve: read_unknown(rest.without_comment().trimmed()); break;
            case Keyword::Markov: read_named(Kind::Markov, rest.trimmed()); break;
            case Keyword::Options:
                source_.warn(text.at(),
                             "XPPAUT keeps its own defaults rather than taking those of an options file; odec does the "
                             "same. Put the options on '@' lines, here or in a file for '#include'");
                break;
            case Keyword::Refused: refuse(text.at(), rule->feature); break;
            case Keyword::Skipped: break;
        }
        return true;
    }

    void read_named(Kind kind, const Text& text) {
        const std::size_t end = text.view().find_first_of(" %\n");
        add({kind, text.part(0, end).name(), text.at(), 0, text.part(end).trimmed()});
    }

    // XPPAUT reads no further than the last argument.
    void read_special(const Text& text) {
        const std::size_t close = text.view().find(')');
        const std::string rest = close == npos ? "" : text.part(close + 1).without_blanks().str();
        if (rest.find_first_not_of(';') != npos) {
            source_.warn(text.at(close + 1),
                         "XPPAUT drops " + in_quotes(rest) + " after a special; odec does the same");
        }
        read_assignment(Kind::Special, text.part(0, close == npos ? npos : close + 1));
    }

    void read_unknown(Text text) {
        if (text.view().find('=') == npos) text.append("=0", text.at(text.size()));
        read_assignment(Kind::Unknown, text);
    }

    // Prose that starts with a w declares noise too, which is harmless while no formula uses it.
    void read_noise(const Text& text, bool is_meant) {
        for (const Item& item : read_list(text)) {
            Declaration noise{Kind::Noise, item.name.name(), item.name.at()};
            if (is_meant && !item.commented) {
                add(std::move(noise));
            } else {
                file_.strays.try_emplace(item.name.name(), std::move(noise));
            }
        }
    }

    void read_values(Kind kind, const Text& text) {
        for (const Item& item : read_list(text)) {
            Declaration declaration{kind, item.name.name(), item.name.at()};
            if (!item.decimal_comma.empty() && !item.commented) {
                const std::string message =
                    "a decimal comma: XPPAUT ends the value before it, and does not read " + item.decimal_comma;
                if (kind == Kind::Start) return source_.error(declaration.at, message);
                source_.warn(declaration.at, message + "; odec does the same");
            }
            const bool is_name = std::ranges::all_of(declaration.name, is_name_byte);
            if (!item.commented && !item.has_value && !is_name && declaration.name != ";") {
                source_.warn(declaration.at, "a blank ends a value for XPPAUT, so " + in_quotes(declaration.name) +
                                                 " is not part of a formula; odec does the same");
            }
            if (!item.commented && (item.has_value || (kind == Kind::Start && is_name))) {
                declaration.value = item.has_value ? number_of(item, source_) : 0;
                add(std::move(declaration));
            } else if (kind != Kind::Start && !item.spaced) {
                declaration.value = numeric_prefix(item.value.view()).value;
                file_.strays.try_emplace(item.name.name(), std::move(declaration));
            }
        }
    }

    Source& source_;
    File file_;
    bool has_map_line_ = false;
};

}  // namespace

File read_declarations(Source& source) { return DeclarationReader(source).run(); }

void refuse_feature(File& file, Source& source, Offset at, std::string_view feature) {
    source.error(at, fmt::format("{} are not supported", feature));
    file.is_refused = true;
}

}  // namespace odec::compiler::xppaut
