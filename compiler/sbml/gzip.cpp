#include "compiler/sbml/gzip.hpp"

#define ZLIB_CONST
#include <zlib.h>

#include <algorithm>
#include <array>
#include <memory>

#include "compiler/text/limits.hpp"
#include "odec/errors.hpp"

namespace odec::compiler::sbml {
namespace {

/// Empty for bytes that have the signature of no such format.
std::string_view other_packing_of(std::string_view bytes) {
    using namespace std::string_view_literals;
    struct Signature {
        std::size_t at;
        std::string_view bytes, description;
    };
    constexpr std::array signatures{Signature{0, "PK\x03\x04", "a zip archive, as a COMBINE archive is too"},
                                    Signature{0, "PK\x05\x06", "an empty zip archive"},
                                    Signature{4, "1AY&SY", "compressed by bzip2"},
                                    Signature{0,
                                              "\xFD"
                                              "7zXZ",
                                              "compressed by xz"},
                                    Signature{0, "\x28\xB5\x2F\xFD", "compressed by zstd"},
                                    Signature{0, "7z\xBC\xAF\x27\x1C", "a 7z archive"},
                                    Signature{0, "Rar!\x1A\x07", "a RAR archive"},
                                    Signature{257, "ustar\0"sv, "a tar archive"},
                                    Signature{257, "ustar  \0"sv, "a tar archive"}};
    for (const Signature& signature : signatures) {
        if (bytes.substr(std::min(signature.at, bytes.size())).starts_with(signature.bytes))
            return signature.description;
    }
    return "";
}

void refuse_other_packing(const std::string& name, std::string_view bytes) {
    const std::string_view packing = other_packing_of(bytes);
    if (packing.empty()) return;
    throw ModelError(
        {{.file = name,
          .message = "this file is " + std::string(packing) + "; unpack it, and name the model's own file"}});
}

}  // namespace

std::optional<std::string> gunzip(const std::string& name, std::string_view bytes) {
    refuse_other_packing(name, bytes);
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
    refuse_other_packing(name, text);
    return text;
}

}  // namespace odec::compiler::sbml
