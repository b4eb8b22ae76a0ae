// Accepts what toml++ accepts.
#define TOML_EXCEPTIONS 0
#define TOML_ENABLE_FORMATTERS 0
#include <cstdint>
#include <toml++/toml.h>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    return toml::parse(std::string_view(reinterpret_cast<const char *>(data), size)) ? 0 : -1;
}
