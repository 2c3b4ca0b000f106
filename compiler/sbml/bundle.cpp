#include "compiler/sbml/bundle.hpp"

#include <fmt/core.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>

#include "compiler/sbml/gzip.hpp"
#include "compiler/text/limits.hpp"
#include "compiler/text/unicode.hpp"

namespace odec::compiler::sbml {
namespace {

constexpr std::size_t max_files = 100;
constexpr std::size_t max_bundle_bytes = 4 * max_file_bytes;
constexpr std::size_t max_submodel_depth = 50;
constexpr std::size_t max_flat_elements = million;

[[noreturn]] void fail_to_copy() {
    throw Error("cannot copy an external model into memory: " + std::generic_category().message(errno));
}

}  // namespace

Bundle::Copy::Copy(std::filesystem::path file, Offset at)
    : name(std::move(file)), named_at(at), descriptor_(memfd_create("sbml", MFD_CLOEXEC)) {
    if (descriptor_ < 0) fail_to_copy();
}

Bundle::Copy::~Copy() { close(descriptor_); }

void Bundle::Copy::write(std::string_view text) const {
    while (!text.empty()) {
        const ssize_t written = ::write(descriptor_, text.data(), text.size());
        if (written < 0 && errno != EINTR) fail_to_copy();
        if (written > 0) text.remove_prefix(static_cast<std::size_t>(written));
    }
}

Bundle::Bundle(Source& source, std::string_view bytes) : source_(source) {
    // The source's own text has typeset quotes made plain, which could end an attribute.
    const std::u32string text = decode(bytes);
    for (std::size_t at = 0; at < text.size(); ++at) {
        at = std::min(text.find_first_not_of(U" \t", at), text.size());
        lines_.push_back(static_cast<Offset>(at));
        at = std::min(text.find('\n', at), text.size());
    }
    main_ = screen(text, source, [&](const std::string& name, Offset at) { return redirect(name, {}, at); });
    // Each may name more.
    for (std::size_t filled = 0; filled < copies_.size();) fill(copies_[filled++]);
    if (main_.has_comp && main_.parts.contains("")) flat_size(main_, "", 0, whole_file);
}

Offset Bundle::place_of(std::size_t line) const {
    if (line > lines_.size() && !copies_.empty()) return copies_.front().named_at;
    return line == 0 || line > lines_.size() ? whole_file : lines_[line - 1];
}

std::string Bundle::redirect(std::string name, const std::filesystem::path& folder, Offset at) {
    if (constexpr std::string_view scheme = "file:"; name.starts_with(scheme)) name.erase(0, scheme.size());
    if (name.find(':') < name.find('/'))
        source_.refuse(at, "odec fetches no URL; save " + in_quotes(name) + " beside the model, and name that file");
    const std::filesystem::path path = (folder / name).lexically_normal();
    const auto known = std::ranges::find(copies_, path, &Copy::name);
    if (known != copies_.end()) return known->path();
    if (copies_.size() == max_files)
        source_.refuse(at, fmt::format("the model names more than the limit of {} other files", max_files));
    return copies_.emplace_back(path, at).path();
}

void Bundle::fill(Copy& copy) {
    std::filesystem::path path;
    std::string bytes;
    try {
        path = source_.files.locate(copy.name.string());
        bytes = read_named(path);
    } catch (const Error& error) {
        source_.refuse(copy.named_at, error.what());
    }
    if (auto unpacked = gunzip(path.string(), bytes)) bytes = std::move(*unpacked);
    Source own(path.string(), bytes);
    copy.markup = screen(decode(bytes), own, [&](const std::string& name, Offset) {
        return redirect(name, copy.name.parent_path(), copy.named_at);
    });
    std::string xml = std::move(copy.markup.xml);
    // So that its lines can be told from those of the main file.
    xml.insert(xml.find('>') + 1, lines_.size(), '\n');
    if (bytes_ += xml.size(); bytes_ > max_bundle_bytes) {
        source_.refuse(copy.named_at, fmt::format("the files that the model names exceed the limit of {} MiB in all",
                                                  max_bundle_bytes >> 20));
    }
    copy.write(xml);
}

std::size_t Bundle::flat_size(const Markup& file, const std::string& id, std::size_t depth, Offset at) {
    const auto found = file.parts.find(id);
    if (found == file.parts.end()) source_.refuse(at, "there is no model " + in_quotes(id) + " to make a submodel of");
    const Part& part = found->second;
    if (&file == &main_) at = part.at;
    if (const auto known = sizes_.find(&part); known != sizes_.end()) return known->second;
    if (depth > max_submodel_depth) {
        source_.refuse(at, fmt::format("the model {} contains itself, or submodels nest deeper than the limit of {}",
                                       in_quotes(id), max_submodel_depth));
    }
    const auto copy = std::ranges::find(copies_, part.file, &Copy::path);
    std::size_t size = part.elements;
    for (const std::string& inner : part.submodels) {
        size += flat_size(copy == copies_.end() ? file : copy->markup, inner, depth + 1, at);
        if (size > max_flat_elements) {
            source_.refuse(at, fmt::format("with its submodels, the model has more than the limit of {} XML elements",
                                           max_flat_elements));
        }
    }
    return sizes_[&part] = size;
}

}  // namespace odec::compiler::sbml
