#include "compiler/xppaut/detect.hpp"

#include <algorithm>

#include "compiler/xppaut/named_files.hpp"

namespace odec::compiler::xppaut {
namespace {

enum class Sign { Neither, Odec, Likely, Certain };

// Every mark of either dialect shows near the start of a line, or again on another line.
constexpr Offset longest_look = 2000;

bool has(std::string_view text, std::string_view part) { return text.find(part) != npos; }

bool has_array_range(std::string_view line) {
    for (std::size_t dots = line.find(".."); dots != npos; dots = line.find("..", dots + 2)) {
        const std::size_t before = dots == 0 ? npos : line.find_last_not_of("0123456789", dots - 1);
        if (before != npos && line[before] == '[' && before + 1 < dots) return true;
    }
    return false;
}

// As in `init x=1 y=2`.
bool has_blank_separated_items(std::string_view line) {
    const std::size_t first = line.find('=');
    const std::size_t second = first == npos ? npos : line.find('=', first + 1);
    if (second == npos) return false;
    const std::string_view between = line.substr(first + 1, second - first - 1);
    const std::size_t length = numeric_prefix(between).length;
    return length > 0 && between.substr(length).starts_with(' ') && between.find_first_of(",;<>!(") == npos;
}

Sign judge_keyword(std::string_view word, std::string_view line) {
    if (word == line) return is_among(word, {"d", "done"}) ? Sign::Certain : Sign::Neither;
    if (is_among(word, {"let", "func", "output", "time", "solver", "when", "nonnegative", "const"})) return Sign::Odec;
    // XPPAUT's tables have a blank after their name, and then a file or a % sign.
    if (const std::size_t mark = line.find_first_of("=%@"); word == "table" && mark != npos && line[mark] == '=')
        return Sign::Odec;
    if (is_among(word, {"param", "init"}))
        return has(line, " for ") ? Sign::Odec : has_blank_separated_items(line) ? Sign::Likely : Sign::Neither;
    // odec allows blanks in `p ' = 1`, `p (0) = 1` and `p [1]' = 1`.
    if (std::string_view("'([/").find(line[line.find_first_not_of(' ', word.size())]) != npos) return Sign::Neither;
    if (is_among(word, {"history", "unknown", "noise", "next"}) || (is_among(word, {"at", "every"}) && has(line, ":")))
        return Sign::Odec;
    if (is_among(word, {"par", "p", "aux", "num", "number", "global", "wiener", "markov", "table", "tabular", "special",
                        "bndry", "only", "volt", "export", "done"}))
        return Sign::Certain;
    const bool is_loose =
        word.starts_with("par") || word.starts_with("num") || word.starts_with("ini") || word.starts_with("aux");
    return is_loose || is_among(word, {"n", "i", "b", "g", "set", "solv", "solve"}) ? Sign::Likely : Sign::Neither;
}

Sign judge(const Text& text) {
    const std::string_view line = text.view();
    const std::string tight = text.without_blanks().str();
    if (line[0] == '@' || has_array_range(tight) || has(tight, ")then(") || has(tight, ")of(")) return Sign::Certain;
    if (const std::string_view word = keyword_of(line); !word.empty() && line[0] != '%' && line[0] != '"') {
        return judge_keyword(word, line);
    }
    if (has(line, " for ")) return Sign::Odec;
    if (line[0] == '%' || line[0] == '"' || line[0] == '!' || line.back() == '\\') return Sign::Likely;
    const std::size_t equals = tight.find('=');
    const std::string_view left = std::string_view(tight).substr(0, equals);
    return equals != npos && left != "0" && left.find_first_of("'/[") == npos && !has(left, "″") && !has(left, "(0")
               ? Sign::Likely
               : Sign::Neither;
}

// To odec's own language the line is a comment, so it counts only if there is such a file.
std::optional<Evidence> include_at(const Source& source, Offset from, Offset end) {
    if (!source.text().substr(from).starts_with(U"#include ")) return std::nullopt;
    const Text line(source.text(), from, std::min(end, from + longest_look));
    const std::vector<Text> words = line.split(" ");
    return words.size() == 2 && names_a_file(words[1], source) ? std::optional(Evidence{from, line.str(), false})
                                                               : std::nullopt;
}

}  // namespace

std::optional<Evidence> detect(const Source& source) {
    const std::u32string_view file = source.text();
    std::optional<Evidence> likely;
    bool has_odec_line = false;
    int depth = 0;
    char32_t last = 0;
    for (Offset from = 0, end = 0; from < file.size(); from = end + 1) {
        end = static_cast<Offset>(std::min(file.find('\n', from), file.size()));
        if (!likely) likely = include_at(source, from, end);
        std::u32string_view code = file.substr(from, end - from);
        code = code.substr(0, code.find('#'));
        const std::size_t first = code.find_first_not_of(' ');
        if (first == npos) continue;
        const Text line =
            Text(file, from + first, from + std::min<std::size_t>(code.size(), first + longest_look)).trimmed();
        // In odec's language this line may go on from the one above. XPPAUT's lists can end in a comma too.
        const bool goes_on = depth > 0 || (last != 0 && std::u32string_view(U"+-*/^=<>:").find(last) != npos);
        Sign sign = judge(line);
        if ((goes_on && line.view()[0] != '@' && line.view() != "done") || (last == ',' && sign == Sign::Likely))
            sign = Sign::Neither;
        if (sign == Sign::Certain) return Evidence{line.at(), line.str(), true};
        if (sign == Sign::Likely && !likely) likely = Evidence{line.at(), line.str(), false};
        has_odec_line = has_odec_line || sign == Sign::Odec;
        const bool is_remark = code[first] == '%' || code[first] == '"';
        if (is_remark) continue;
        depth = std::max<int>(0, depth + std::ranges::count(code, '(') - std::ranges::count(code, ')'));
        last = code[code.find_last_not_of(' ')];
    }
    return has_odec_line ? std::nullopt : likely;
}

}  // namespace odec::compiler::xppaut
