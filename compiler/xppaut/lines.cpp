#include "compiler/xppaut/lines.hpp"

#include <fmt/format.h>

#include <algorithm>
#include <charconv>
#include <optional>

#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"
#include "compiler/xppaut/named_files.hpp"

namespace odec::compiler::xppaut {
namespace {

struct Bracket {
    std::size_t open;
    std::size_t close;
    std::string inside;
};

struct Range {
    long first;
    long last;

    [[nodiscard]] long count() const { return std::abs(last - first) + 1; }
    [[nodiscard]] long operator[](long i) const { return last < first ? first - i : first + i; }
};

std::optional<long> whole_number(std::string_view text) {
    int value = 0;
    const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
    return error == std::errc{} && end == text.data() + text.size() ? std::optional<long>(value) : std::nullopt;
}

std::vector<Bracket> brackets_of(const Text& text) {
    const std::string_view code = text.view().substr(0, text.view().find('#'));
    std::vector<Bracket> brackets;
    for (std::size_t open = code.find('['); open != npos; open = code.find('[', brackets.back().close)) {
        const std::size_t close = code.find(']', open);
        if (close == npos) break;
        // int[mu]{...} is a Volterra integral, which has to stay recognisable.
        if (code.substr(0, open).ends_with("int") && code.substr(close).starts_with("]{")) return {};
        brackets.push_back({open, close, text.part(open + 1, close).without_blanks().str()});
    }
    return brackets;
}

bool is_markov_keyword(std::string_view word) { return word == "ma" || word.starts_with("mar"); }

bool is_remark(std::string_view line) { return line.starts_with('#') || line.starts_with('"'); }

class LineReader {
public:
    LineReader(Source& source, const std::function<bool(const Line&)>& read)
        : source_(source), file_(source.text()), read_(read), end_(static_cast<Offset>(file_.size())) {}

    std::vector<Comment> run() {
        for (bool going = true; going;) {
            const auto line = next();
            going = line && (line->text.view().starts_with("%[") ? repeat_block(*line) : repeat(*line));
            going = going || leave_included();
        }
        return std::move(comments_);
    }

private:
    void include(const Text& name) {
        constexpr std::size_t deepest = 16;
        constexpr std::size_t most = 1000;
        if (outer_.size() == deepest)
            source_.refuse(
                name.at(),
                fmt::format("'#include' nests deeper than the limit of {} files; does one include itself?", deepest));
        if (++includes_ > most)
            source_.refuse(name.at(), fmt::format("'#include' is used more than the limit of {} times", most));
        const auto file = read_named_file(name, source_);
        // Every name that it defines would be reported as unknown.
        if (!file) return source_.throw_if_errors();
        outer_.emplace_back(at_, end_);
        at_ = source_.append(file->path, file->bytes);
        file_ = source_.text();
        end_ = static_cast<Offset>(file_.size());
    }

    bool leave_included() {
        if (outer_.empty()) return false;
        std::tie(at_, end_) = outer_.back();
        outer_.pop_back();
        return true;
    }

    void join_rows(Text& line) {
        line = line.without_comment();
        for (std::size_t mark = file_.find_first_not_of(U" \n", at_); mark < end_ && file_[mark] == '{';
             mark = file_.find_first_not_of(U" \n", at_)) {
            at_ = static_cast<Offset>(mark);
            line.append("\n", at_);
            line.append(joined_line().without_comment());
        }
    }

    Text physical_line(std::size_t joined) {
        const Offset from = at_;
        const auto end = static_cast<Offset>(std::min(file_.find('\n', from), file_.size()));
        at_ = end + 1;
        if (joined + (end - from) > max_line_length) {
            source_.refuse(from, fmt::format("this line is longer than the limit of {} characters", max_line_length));
        }
        return {file_, from, end};
    }

    // `\` works in a comment too, except where XPPAUT would have refused the comment, and on the first line.
    Text joined_line() {
        const bool is_first = at_ == 0;
        Text line;
        bool in_comment = false;
        bool takes_comment = false;
        for (bool is_start = true;; is_start = false) {
            const Text piece = physical_line(line.size());
            const std::size_t backslash = piece.view().find('\\');
            const Text content = piece.part(0, backslash).trimmed();
            if (in_comment && content.size() > 0 && !is_remark(content.view())) {
                source_.warn(content.at(),
                             "the comment above holds a '\\', so XPPAUT reads this line as more of the "
                             "comment, not as a statement; odec does the same");
            }
            if (is_start)
                takes_comment = !is_first && (is_remark(content.view()) || !keyword_of(content.view()).empty());
            in_comment = in_comment || content.view().find('#') != npos || (is_start && is_remark(content.view()));
            line.append(piece, 0, backslash);
            if (backslash == npos || at_ >= end_ || (in_comment && !takes_comment)) return line;
        }
    }

    std::optional<Line> next() {
        while (at_ < end_) {
            const Text whole = joined_line();
            Line line{whole.trimmed(), whole.view().starts_with(' ')};
            const std::string_view text = line.text.view();
            if (text.starts_with("#include ") && line.text.split(" ").size() == 2) {
                include(line.text.split(" ")[1]);
            } else if (text.starts_with("#done") && !outer_.empty()) {
                at_ = end_;
            } else if (is_remark(text) || text.starts_with("% ") || text.starts_with("%%")) {
                const std::u32string_view rest = file_.substr(line.text.at() + 1);
                comments_.push_back({line.text.at(), to_utf8(rest.substr(0, rest.find('\n')))});
                // Any line that starts with % ends a block.
                if (text[0] == '%') return Line{line.text.part(0, 1)};
            } else if (!text.empty()) {
                if (is_markov_keyword(keyword_of(text))) join_rows(line.text);
                return line;
            }
        }
        return std::nullopt;
    }

    std::optional<Range> range_of(const Text& text, const Bracket& bracket) {
        const std::size_t dots = bracket.inside.find("..");
        const auto first = whole_number(std::string_view(bracket.inside).substr(0, dots));
        // XPPAUT passes over any further dots.
        const std::size_t rest = bracket.inside.find_first_not_of('.', dots);
        const auto last = rest == npos ? std::nullopt : whole_number(std::string_view(bracket.inside).substr(rest));
        if (first && last) return Range{*first, *last};
        if (dots != npos)
            source_.error(text.at(bracket.open), "an array's bounds must be whole numbers, as in [1..20]");
        return std::nullopt;
    }

    long value_of(const Text& text, const Bracket& bracket, std::optional<long> j) {
        const std::string_view inside = bracket.inside;
        if (const auto number = whole_number(inside)) return *number;
        const bool has_j = inside.starts_with('j') && file_[text.at(text.view().find('j', bracket.open))] == 'j';
        if (j && has_j) {
            if (inside.size() == 1) return *j;
            if (const auto n = whole_number(inside.substr(2))) {
                if (inside[1] == '+') return *j + *n;
                if (inside[1] == '-') return *j - *n;
                if (inside[1] == '*') return *j * *n;
            }
        }
        const long value = whole_number(inside.substr(0, inside.find_first_not_of("0123456789", 1))).value_or(0);
        const char* reason = inside.find("..") != npos ? "only the last range of a line is repeated"
                             : j                       ? "it knows only [j], [j+n], [j-n] and [j*n], in lower case"
                                                       : "this line has no range";
        source_.warn(text.at(bracket.open),
                     fmt::format("XPPAUT reads {} as {}, not as a running index, since {}; odec does the same",
                                 in_quotes("[" + bracket.inside + "]"), value, reason));
        return value;
    }

    bool write_out(const Line& line, const std::vector<Bracket>& brackets, const Bracket* looping,
                   std::optional<long> j) {
        Line copy{{}, line.indented, looping != nullptr};
        const std::string_view text = line.text.view();
        std::size_t from = 0;
        for (const Bracket& bracket : brackets) {
            const long value = &bracket == looping ? *j : value_of(line.text, bracket, j);
            if (value < 0 && ((bracket.open > 0 && is_name_byte(text[bracket.open - 1])) ||
                              text.substr(bracket.close).starts_with("]^"))) {
                source_.warn(line.text.at(bracket.open),
                             fmt::format("XPPAUT pastes {} here without brackets, so its sign is read as a "
                                         "minus operator, not as part of the index; odec does the same",
                                         value));
            }
            copy.text.append(line.text, from, bracket.open);
            copy.text.append(std::to_string(value), line.text.at(bracket.open));
            from = bracket.close + 1;
        }
        copy.text.append(line.text, from);
        return read_(copy);
    }

    void spend(const Line& line, long count) {
        lines_ += count;
        bytes_ += static_cast<double>(count) * static_cast<double>(line.text.size());
        if (lines_ <= max_array_lines && bytes_ <= max_file_bytes) return;
        source_.refuse(line.text.at(), fmt::format("the arrays expand to more than the limit of {} lines or {} MiB",
                                                   max_array_lines, max_file_bytes >> 20));
    }

    bool repeat(const Line& line) {
        const std::vector<Bracket> brackets = brackets_of(line.text);
        const Bracket* looping = nullptr;
        Range range{};
        for (const Bracket& bracket : brackets) {
            if (const auto found = range_of(line.text, bracket)) {
                looping = &bracket;
                range = *found;
            }
        }
        if (looping == nullptr) return write_out(line, brackets, nullptr, std::nullopt);
        spend(line, range.count());
        for (long i = 0; i < range.count(); ++i) {
            if (!write_out(line, brackets, looping, range[i])) return false;
        }
        return true;
    }

    bool repeat_block(const Line& head) {
        const std::vector<Bracket> bounds = brackets_of(head.text);
        const auto range = bounds.empty() ? std::nullopt : range_of(head.text, bounds[0]);
        if (!range) return true;
        std::vector<std::pair<Line, std::vector<Bracket>>> block;
        for (auto line = next(); !line || !line->text.view().starts_with('%'); line = next()) {
            if (!line) source_.refuse(head.text.at(), "this block is never closed by a line that starts with '%'");
            spend(*line, range->count());
            block.emplace_back(*line, brackets_of(line->text));
        }
        for (long i = 0; i < range->count() && !block.empty(); ++i) {
            for (const auto& [line, brackets] : block) {
                if (!write_out(line, brackets, nullptr, (*range)[i])) return false;
            }
        }
        return true;
    }

    Source& source_;
    std::u32string_view file_;
    const std::function<bool(const Line&)>& read_;
    std::vector<Comment> comments_;
    Offset at_ = 0;
    Offset end_;
    std::vector<std::pair<Offset, Offset>> outer_;  // Where to go on in each file that includes this one, and its end.
    std::size_t includes_ = 0;
    std::size_t lines_ = 0;
    double bytes_ = 0;
};

}  // namespace

std::vector<Comment> read_lines(Source& source, const std::function<bool(const Line&)>& read) {
    return LineReader(source, read).run();
}

}  // namespace odec::compiler::xppaut
