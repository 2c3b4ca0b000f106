#include "compiler/sbml/gzip.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <array>
#include <memory>

#include "compiler/text/limits.hpp"
#include "odec/errors.hpp"

namespace odec::compiler::sbml {

std::optional<std::string> gunzip(const std::string& name, std::string_view bytes) {
    constexpr std::string_view magic = "\x1f\x8b";
    constexpr int gzip_wrapper = 16;
    if (!bytes.starts_with(magic) || bytes.size() > max_file_bytes) return std::nullopt;
    z_stream stream{};
    if (inflateInit2(&stream, MAX_WBITS + gzip_wrapper) != Z_OK) throw std::bad_alloc();
    const std::unique_ptr<z_stream, decltype(&inflateEnd)> owner(&stream, &inflateEnd);
    stream.next_in = reinterpret_cast<const Bytef*>(bytes.data());
    stream.avail_in = static_cast<uInt>(bytes.size());
    std::string text;
    std::array<char, 1U << 14U> block{};
    while (text.size() <= max_file_bytes) {
        stream.next_out = reinterpret_cast<Bytef*>(block.data());
        stream.avail_out = block.size();
        const int status = inflate(&stream, Z_NO_FLUSH);
        if (status != Z_OK && status != Z_STREAM_END)
            throw ModelError({{.file = name, .message = "the gzipped file is damaged or cut short"}});
        text.append(block.data(), block.size() - stream.avail_out);
        if (status != Z_STREAM_END) continue;
        // Several members may follow one another.
        if (!bytes.substr(bytes.size() - stream.avail_in).starts_with(magic)) break;
        inflateReset(&stream);
    }
    return text;
}

}  // namespace odec::compiler::sbml
