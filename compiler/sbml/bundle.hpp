// An SBML file together with those that its `comp` models name.
#pragma once

#include <deque>

#include "compiler/sbml/markup.hpp"

namespace odec::compiler::sbml {

struct File {
    std::filesystem::path name;    ///< Empty for the main file.
    Offset named_at = whole_file;  ///< In the main file.
    Markup markup;
    std::map<const Element*, const File*> sources;  ///< Of its external model definitions.
};

class Bundle {
public:
    /// Throws ModelError.
    Bundle(Source& source, std::string_view bytes);

    [[nodiscard]] const File& main() const { return files_.front(); }
    /// A line of another file has the place where the main one leads to that file.
    [[nodiscard]] Offset place_of(const File& file, std::size_t line) const;

private:
    const File& locate(const File& from, const Element& definition);
    void read(File& file);

    Source& source_;
    std::vector<Offset> lines_;  // The first character of each that is not blank.
    std::deque<File> files_;
    std::size_t bytes_ = 0;
    std::size_t elements_ = 0;
};

}  // namespace odec::compiler::sbml
