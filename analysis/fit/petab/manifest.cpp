#include "analysis/fit/petab/manifest.hpp"

#include <fmt/format.h>
#include <yaml.h>

#include <algorithm>
#include <map>
#include <memory>

#include "compiler/text/files.hpp"
#include "compiler/text/unicode.hpp"
#include "odec/errors.hpp"

namespace odec::fit::petab {
namespace {

using compiler::in_quotes;

constexpr std::size_t max_bytes = std::size_t{256} << 10;
// LibYAML's time grows with the square of the nesting.
constexpr std::ptrdiff_t max_brackets = 1000;

class ManifestReader {
public:
    explicit ManifestReader(const std::filesystem::path& path) : path_(path) {
        const std::string text = compiler::to_utf8(compiler::decode(compiler::read_file(path, path.string())));
        if (text.size() > max_bytes ||
            std::ranges::count_if(text, [](char c) { return c == '[' || c == '{'; }) > max_brackets)
            refuse(0, fmt::format("a problem's YAML file may have {} bytes and {} brackets", max_bytes, max_brackets));
        yaml_parser_t parser{};
        if (yaml_parser_initialize(&parser) == 0) throw std::bad_alloc();
        const std::unique_ptr<yaml_parser_t, void (*)(yaml_parser_t*)> owner(&parser, yaml_parser_delete);
        yaml_parser_set_input_string(&parser, reinterpret_cast<const unsigned char*>(text.data()), text.size());
        if (yaml_parser_load(&parser, &document_) == 0)
            refuse(parser.problem_mark.line,
                   std::string("this is not YAML: ") + (parser.problem != nullptr ? parser.problem : ""));
        owner_.reset(&document_);
    }

    Manifest read() {
        if (node(1) == nullptr) refuse(0, "the file is empty");
        const Entries top = entries_of(*node(1));
        const yaml_node_t& version = required(top, *node(1), "format_version");
        if (text_of(version) != "1" && !text_of(version).starts_with("1."))
            refuse(version,
                   fmt::format("this is PEtab {}, and odec reads only version 1", in_quotes(text_of(version))));
        refuse_others(top, {"format_version", "parameter_file", "problems"});
        const Nodes problems = items_of(required(top, *node(1), "problems"));
        if (problems.size() != 1) refuse(*top.at("problems"), "odec reads exactly one entry under 'problems'");
        const yaml_node_t& problem = *problems.front();
        const Entries files = entries_of(problem);
        refuse_others(
            files, {"sbml_files", "condition_files", "observable_files", "measurement_files", "visualization_files"});
        const Paths models = paths_of(required(files, problem, "sbml_files"));
        if (models.size() != 1) refuse(*files.at("sbml_files"), "odec reads exactly one entry under 'sbml_files'");
        return {models.front(), paths_of(required(top, *node(1), "parameter_file")),
                paths_of(required(files, problem, "condition_files")),
                paths_of(required(files, problem, "observable_files")),
                paths_of(required(files, problem, "measurement_files"))};
    }

private:
    using Nodes = std::vector<const yaml_node_t*>;
    using Entries = std::map<std::string, const yaml_node_t*>;

    [[noreturn]] void refuse(std::size_t line_from_0, const std::string& cause) const {
        throw Error(fmt::format("{}:{}: {}", path_.string(), line_from_0 + 1, cause));
    }
    [[noreturn]] void refuse(const yaml_node_t& at, const std::string& cause) const {
        refuse(at.start_mark.line, cause);
    }

    const yaml_node_t* node(int index) { return yaml_document_get_node(&document_, index); }

    [[nodiscard]] std::string text_of(const yaml_node_t& scalar) const {
        if (scalar.type != YAML_SCALAR_NODE) refuse(scalar, "a single word or name is expected here");
        return {reinterpret_cast<const char*>(scalar.data.scalar.value), scalar.data.scalar.length};
    }

    /// A single item may stand for a list.
    Nodes items_of(const yaml_node_t& list) {
        if (list.type != YAML_SEQUENCE_NODE) return {&list};
        Nodes items;
        for (const int* item = list.data.sequence.items.start; item != list.data.sequence.items.top; ++item)
            items.push_back(node(*item));
        return items;
    }

    Entries entries_of(const yaml_node_t& map) {
        if (map.type != YAML_MAPPING_NODE)
            refuse(map, "a PEtab problem has keys such as 'format_version' and 'sbml_files' here");
        Entries entries;
        for (const auto* pair = map.data.mapping.pairs.start; pair != map.data.mapping.pairs.top; ++pair) {
            const std::string key = text_of(*node(pair->key));
            if (!entries.emplace(key, node(pair->value)).second)
                refuse(*node(pair->key), in_quotes(key) + " is given twice");
        }
        return entries;
    }

    [[nodiscard]] const yaml_node_t& required(const Entries& entries, const yaml_node_t& map,
                                              const std::string& key) const {
        if (!entries.contains(key)) refuse(map, "a PEtab problem needs " + in_quotes(key));
        return *entries.at(key);
    }

    /// An extension may change the likelihood, so none is passed over.
    void refuse_others(const Entries& entries, const std::vector<std::string_view>& known) {
        for (const auto& [key, value] : entries) {
            const bool is_empty =
                value->type == YAML_MAPPING_NODE ? entries_of(*value).empty() : items_of(*value).empty();
            if (!is_empty && std::ranges::count(known, key) == 0)
                refuse(*value, "odec does not read PEtab's " + in_quotes(key) + compiler::suggest(key, known));
        }
    }

    Paths paths_of(const yaml_node_t& list) {
        Paths paths;
        for (const yaml_node_t* item : items_of(list)) {
            const std::string name = text_of(*item);
            if (name.find("://") != std::string::npos)
                refuse(*item, in_quotes(name) + " is an address; odec reads only files");
            try {
                paths.push_back(compiler::Files::beside(path_).locate(name).lexically_normal());
            } catch (const Error& error) {
                refuse(*item, error.what());
            }
        }
        if (paths.empty()) refuse(list, "this list names no file");
        return paths;
    }

    std::filesystem::path path_;
    yaml_document_t document_{};
    std::unique_ptr<yaml_document_t, void (*)(yaml_document_t*)> owner_{nullptr, yaml_document_delete};
};

}  // namespace

Manifest read_manifest(const std::filesystem::path& path) { return ManifestReader(path).read(); }

}  // namespace odec::fit::petab
