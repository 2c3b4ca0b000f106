#include "compiler/sbml/markup.hpp"

#include <fmt/format.h>

#include <algorithm>

#include "compiler/text/unicode.hpp"

namespace odec::compiler::sbml {
namespace {

using Text = std::u32string_view;

constexpr Text blanks = U" \t\n";
constexpr Text package_stem = U"http://www.sbml.org/sbml/level3/";

Text local_part(Text name) { return name.substr(name.find(':') + 1); }

bool equals_in_any_case(Text text, Text lower) {
    return std::ranges::equal(text, lower, [](char32_t a, char32_t b) { return (a | U' ') == (b | U' '); });
}

struct Attribute {
    Text name, value;
};

struct Tag {
    Offset at = 0;
    Text name;
    std::vector<Attribute> attributes;
    bool opens = true;
    bool closes = false;

    [[nodiscard]] std::string value_of(Text local_name) const {
        const auto found = std::ranges::find(attributes, local_name, [](Attribute a) { return local_part(a.name); });
        return found == attributes.end() ? "" : to_utf8(found->value);
    }
};

class Screen {
public:
    Screen(Text text, Source& source, Outline outline) : text_(text), source_(source), outline_(outline) {}

    Markup run() {
        result_.xml = xml_declaration;
        for (std::size_t next = text_.find('<'); next != Text::npos; next = text_.find('<', at_)) {
            at_ = next;
            if (!skip_remark()) take(read_tag());
        }
        if (!has_root_) source_.refuse(whole_file, "this is not SBML: it has no <sbml> element");
        if (!open_.empty()) {
            source_.refuse(open_.back().at, fmt::format("the file ends inside this <{}>; it may have been cut short",
                                                        to_utf8(open_.back().name)));
        }
        keep_until(text_.size());
        return std::move(result_);
    }

private:
    struct Open {
        Offset at;
        Text name;
        std::size_t place = 0;  // In the outline.
        std::size_t children = 0;
        std::size_t chain = 0;  // The longest below it.
    };

    [[nodiscard]] Offset here() const { return static_cast<Offset>(at_); }
    [[nodiscard]] bool is_next(Text word) const { return text_.substr(at_).starts_with(word); }
    void skip_blanks() { at_ = std::min(text_.find_first_not_of(blanks, at_), text_.size()); }

    void keep_until(std::size_t end) {
        for (; copied_ < end; ++copied_) {
            const char32_t character = text_[copied_];
            if (character == 0) source_.refuse(static_cast<Offset>(copied_), "XML cannot hold a zero byte");
            if (character < 0x80) {
                result_.xml += static_cast<char>(character);
            } else {
                result_.xml += to_utf8({&character, 1});
            }
        }
    }

    /// From there to the present place.
    void omit(std::size_t from) {
        keep_until(from);
        result_.xml.append(std::ranges::count(text_.substr(copied_, at_ - copied_), U'\n'), '\n');
        copied_ = at_;
    }

    void skip_past(Text end, Offset opened) {
        const std::size_t found = text_.find(end, at_);
        if (found == Text::npos) source_.refuse(opened, "this is never closed; the file may have been cut short");
        at_ = found + end.size();
    }

    [[noreturn]] void refuse_web_page() {
        source_.refuse(whole_file, "this is a web page, not SBML; download the model's own file instead");
    }

    /// Anything that is not a tag.
    bool skip_remark() {
        const Offset from = here();
        if (is_next(U"<![CDATA[")) {
            skip_past(U"]]>", from);
            return true;
        }
        if (is_next(U"<!--")) {
            at_ += 4;
            skip_past(U"-->", from);
        } else if (is_next(U"<?")) {
            skip_past(U"?>", from);
        } else if (is_next(U"<!")) {
            skip_past(U">", from);
            const Text declaration = text_.substr(from, at_ - from);
            if (!has_root_ && equals_in_any_case(declaration.substr(0, 14), U"<!doctype html")) refuse_web_page();
            if (declaration.find('[') != Text::npos)
                source_.refuse(from, "SBML has no use for a DOCTYPE that declares entities, and odec reads none");
        } else {
            return false;
        }
        if (!is_in_note_) omit(from);
        return true;
    }

    Text read_name() {
        const std::size_t from = at_;
        const auto ends = [](char32_t c) { return c <= ' ' || c == '=' || c == '/' || c == '>' || c == '<'; };
        while (at_ < text_.size() && !ends(text_[at_])) ++at_;
        return text_.substr(from, at_ - from);
    }

    Tag read_tag() {
        Tag tag{.at = here()};
        const auto expect = [&](bool holds) {
            if (holds) return;
            source_.refuse(tag.at, at_ < text_.size() ? "this is not a well-formed XML tag"
                                                      : "the file ends inside this tag; it may have been cut short");
        };
        tag.closes = is_next(U"</");
        tag.opens = !tag.closes;
        at_ += tag.closes ? 2 : 1;
        tag.name = read_name();
        expect(!tag.name.empty());
        if (!has_root_ && equals_in_any_case(tag.name, U"html")) refuse_web_page();
        for (skip_blanks(); !is_next(U">") && !is_next(U"/>"); skip_blanks()) {
            const Text name = read_name();
            skip_blanks();
            expect(!name.empty() && is_next(U"="));
            ++at_;
            skip_blanks();
            expect(is_next(U"\"") || is_next(U"'"));
            const std::size_t from = ++at_;
            skip_past(text_.substr(from - 1, 1), tag.at);
            tag.attributes.push_back({name, text_.substr(from, at_ - 1 - from)});
        }
        tag.closes = tag.closes || is_next(U"/>");
        skip_past(U">", tag.at);
        return tag;
    }

    /// They are most of a published file, and often break rules that do not matter here.
    void skip_note(const Tag& note) {
        is_in_note_ = true;
        for (std::size_t depth = note.closes ? 0 : 1; depth > 0;) {
            skip_past(U"<", note.at);
            --at_;
            if (skip_remark()) continue;
            const std::size_t from = at_;
            at_ += is_next(U"</") ? 2 : 1;
            if (read_name() != note.name) continue;
            at_ = from;
            const Tag tag = read_tag();
            depth = depth + (tag.opens ? 1 : 0) - (tag.closes ? 1 : 0);
        }
        is_in_note_ = false;
        if (!open_.empty() && local_part(open_.back().name) == U"functionDefinition")
            note_stand_in(text_.substr(note.at, at_ - note.at));
        omit(note.at);
    }

    void take_root(const Tag& tag) {
        has_root_ = true;
        if (local_part(tag.name) != U"sbml")
            source_.refuse(tag.at, "this is XML, but not SBML: its root is " + in_quotes(to_utf8(tag.name)));
        for (const auto& [name, uri] : tag.attributes) {
            if (!name.starts_with(U"xmlns:")) continue;
            // The rest is version1/NAME/version1.
            Text package = uri.starts_with(package_stem) ? after_stroke(uri.substr(package_stem.size())) : uri;
            if (uri.starts_with(package_stem)) package = package.substr(0, package.find('/'));
            result_.has_comp = result_.has_comp || package == U"comp";
            if (package == U"comp" || package == U"l3v2extendedmath") continue;
            const std::u32string flag = std::u32string(local_part(name)) + U":required";
            const auto required = std::ranges::find(tag.attributes, Text(flag), &Attribute::name);
            if (required != tag.attributes.end() && required->value.find_first_of(U"t1") != Text::npos) {
                source_.refuse(tag.at, fmt::format("the model needs SBML's package {}, which odec does not support",
                                                   in_quotes(to_utf8(package))));
            }
        }
    }

    static Text after_stroke(Text path) { return path.substr(path.find('/') + 1); }

    /// The package says that it is not required, but such a model has no other dynamics.
    void refuse_flux_balance(const Tag& tag) {
        const Text name = local_part(tag.name);
        if (name == U"fluxBound" || name == U"fluxObjective" || !tag.value_of(U"lowerFluxBound").empty()) {
            source_.refuse(tag.at, "this is a flux balance model (SBML's package 'fbc'), which odec does not support");
        }
    }

    [[nodiscard]] bool is_outlined() const { return outline_ == Outline::Always || result_.has_comp; }

    std::size_t place_in_xml(std::size_t at) {
        keep_until(at);
        return result_.xml.size();
    }

    void add_to_outline(const Tag& tag) {
        if (result_.outline.size() == max_composed_elements) {
            source_.refuse(tag.at,
                           fmt::format("a model with submodels may have {} XML elements", max_composed_elements));
        }
        Element element{.name = to_utf8(local_part(tag.name)),
                        .line = static_cast<std::size_t>(source_.line_of(tag.at)),
                        .parent = open_.empty() ? 0 : open_.back().place,
                        .begin = place_in_xml(tag.at),
                        .content = place_in_xml(at_)};
        for (const auto& [name, value] : tag.attributes)
            element.attributes.emplace(to_utf8(name.starts_with(U"xmlns:") ? name : local_part(name)), to_utf8(value));
        result_.outline.push_back(std::move(element));
    }

    /// Before Level 3 had them, COPASI and libSBML wrote `rateOf` and random draws as functions with such a remark.
    void note_stand_in(Text annotation) {
        const auto has = [&](Text words) { return annotation.find(words) != Text::npos; };
        if (has(U"sbml.org/annotations/symbols") && has(U"wikipedia.org/wiki/Derivative"))
            result_.stand_ins[function_] = StandIn::RateOf;
        if (has(U"sbml.org/annotations/distribution")) result_.stand_ins[function_] = StandIn::Draw;
    }

    void open(const Tag& tag) {
        constexpr std::size_t max_attributes = 200;
        // libSBML needs about so many times the stack of odec's own parser.
        constexpr std::size_t stack_ratio = 4;
        if (tag.attributes.size() > max_attributes)
            source_.refuse(tag.at, fmt::format("this has more than the limit of {} attributes", max_attributes));
        if (!has_root_) take_root(tag);
        if (open_.size() == max_depth)
            source_.refuse(tag.at, fmt::format("elements nest deeper than the limit of {}", max_depth));
        if (!nesting_fault(stack_ratio * open_.size()).empty())
            source_.refuse(tag.at, "elements nest deeper than this thread's stack allows");
        refuse_flux_balance(tag);
        if (local_part(tag.name) == U"functionDefinition") function_ = tag.value_of(U"id");
        const std::size_t place = result_.outline.size();
        if (is_outlined()) add_to_outline(tag);
        for (const auto& [name, value] : tag.attributes) {
            // Level 1 writes a formula as text, where any character may be another level.
            if (name == U"formula") check_chain(tag.at, value.size());
        }
        open_.push_back({tag.at, tag.name, place});
    }

    void check_chain(Offset at, std::size_t length) {
        constexpr std::size_t links_per_level = max_chain / max_nesting;
        if (length > max_chain)
            source_.refuse(at, fmt::format("this formula is longer than the limit of {}", max_chain));
        if (!nesting_fault(length / links_per_level).empty())
            source_.refuse(at, "this formula is longer than this thread's stack allows");
    }

    void close(const Tag& tag) {
        if (open_.empty()) source_.refuse(tag.at, "this closes an element that was never opened");
        const Open element = open_.back();
        open_.pop_back();
        if (element.name != tag.name) {
            source_.refuse(tag.at, fmt::format("the <{}> of line {} must be closed before this", to_utf8(element.name),
                                               source_.line_of(element.at)));
        }
        if (is_outlined()) {
            Element& outlined = result_.outline[element.place];
            outlined.descendants = result_.outline.size() - element.place - 1;
            outlined.content_end = place_in_xml(tag.at);
            outlined.end = place_in_xml(at_);
        }
        const Text name = local_part(tag.name);
        const std::size_t chain = element.chain + (name == U"apply" || name == U"piecewise" ? element.children : 0);
        check_chain(element.at, chain);
        if (open_.empty()) return;
        ++open_.back().children;
        open_.back().chain = std::max(open_.back().chain, chain);
    }

    void take(const Tag& tag) {
        const Text name = local_part(tag.name);
        const bool is_note = name == U"notes" || name == U"annotation" || name == U"annotations" ||
                             name == U"annotation-xml" || name == U"message";
        // A submodel may refer into these.
        const bool is_drawing = !result_.has_comp && (name == U"listOfLayouts" || name == U"listOfGroups");
        if ((is_note || is_drawing) && tag.opens && has_root_) return skip_note(tag);
        if (tag.opens) open(tag);
        if (tag.closes) close(tag);
    }

    Text text_;
    Source& source_;
    Outline outline_;
    Markup result_;
    std::size_t at_ = 0;
    std::size_t copied_ = 0;
    std::vector<Open> open_;
    std::string function_;  // The id of the latest.
    bool has_root_ = false;
    bool is_in_note_ = false;
};

}  // namespace

const std::string& Element::operator[](std::string_view attribute) const {
    static const std::string missing;
    const auto found = attributes.find(attribute);
    return found == attributes.end() ? missing : found->second;
}

bool is_markup(std::u32string_view text) {
    const std::size_t first = text.find_first_not_of(blanks);
    return first != Text::npos && text[first] == '<';
}

Markup screen(std::u32string_view text, Source& source, Outline outline) { return Screen(text, source, outline).run(); }

}  // namespace odec::compiler::sbml
