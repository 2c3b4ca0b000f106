// An SBML file together with those that its `comp` models name. libSBML would look for them anywhere, so it gets
// screened copies in memory.
#pragma once

#include <deque>

#include "compiler/sbml/markup.hpp"

namespace odec::compiler::sbml {

class Bundle {
public:
    /// Throws ModelError.
    Bundle(Source& source, std::string_view bytes);

    [[nodiscard]] const Markup& main() const { return main_; }
    /// Of a line as libSBML counts it. One of another file has the place where the first of them is named.
    [[nodiscard]] Offset place_of(std::size_t line) const;

private:
    class Copy {
    public:
        Copy(std::filesystem::path file, Offset at);
        Copy(const Copy&) = delete;
        Copy& operator=(const Copy&) = delete;
        ~Copy();

        [[nodiscard]] std::string path() const { return "/proc/self/fd/" + std::to_string(descriptor_); }
        void write(std::string_view text) const;

        std::filesystem::path name;
        Offset named_at;  ///< In the main file.
        Markup markup;

    private:
        int descriptor_;
    };

    std::string redirect(std::string name, const std::filesystem::path& folder, Offset at);
    void fill(Copy& copy);
    std::size_t flat_size(const Markup& file, const std::string& id, std::size_t depth, Offset at);

    Source& source_;
    std::vector<Offset> lines_;  // The first character of each that is not blank.
    Markup main_;
    std::deque<Copy> copies_;
    std::size_t bytes_ = 0;
    std::map<const Part*, std::size_t> sizes_;
};

}  // namespace odec::compiler::sbml
