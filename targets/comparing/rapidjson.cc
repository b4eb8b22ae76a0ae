// Accepts what RapidJSON accepts.
#include <cstdint>
#include <rapidjson/document.h>

extern "C" int LLVMFuzzerTestOneInput(const uint8_t *data, size_t size) {
    rapidjson::Document document;
    // The recursive reader has no limit on depth.
    document.Parse<rapidjson::kParseIterativeFlag>(reinterpret_cast<const char *>(data), size);
    return document.HasParseError() ? -1 : 0;
}
